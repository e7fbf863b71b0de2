import openpyxl
import pytest

from cpmodels import check_timetable, dispatch, read_scenario
from cpmodels.files.template import write_template
from cpmodels.files.template_text import SHEETS
from cpmodels.schema.tables import TABLES, columns


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    write_template(path := tmp_path_factory.mktemp("new") / "line.xlsx")
    return path


def test_the_example_reads_without_a_warning_and_its_delay_makes_a_conflict(template, caplog):
    scenario = read_scenario(template)
    assert caplog.text == ""
    assert check_timetable(scenario.model_copy(update={"delays": ()})).valid
    assert dispatch(scenario, workers=1).objective > 0


def test_every_column_is_one_of_its_table_and_has_a_note(template):
    book = openpyxl.load_workbook(template)
    for table in SHEETS:
        assert all(head.value in columns(TABLES[table]) and head.comment.text for head in book[table][1])


def test_the_lists_offer_the_workbooks_own_names(template):
    book = openpyxl.load_workbook(template)
    lists = {str(own.sqref)[0]: own.formula1 for own in book["timetable"].data_validations.dataValidation}
    assert lists == {"A": "train_names", "B": "station_names", "E": '"yes,no"'}
    assert book.defined_names["station_names"].attr_text.startswith("stations!$A$2:")


def test_new_replaces_no_file(run, tmp_path):
    assert [run("new", tmp_path / name)[0] for name in ("a.xlsx", "a.xlsx", "a.csv", "no/a.xlsx")] == [0, 2, 2, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["a.xlsx"]

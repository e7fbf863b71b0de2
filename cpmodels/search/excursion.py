"""For a search that has stalled: favour a train that waits, and mend what that harms over several episodes."""

from collections.abc import Callable, Iterator

from cpmodels.search.parameters import EXCURSION
from cpmodels.search.searcher import Searcher, Ticks


def excursion(searcher: Searcher, seconds: float, go_on: Callable[[], bool]) -> Iterator[Ticks]:
    """Ever better schedules, of which the first may be far worse than the searcher's own."""
    memory, random, before = searcher.memory, searcher.random, searcher.excess()

    def anneal(group: list[int], moves_per_train: float, heat: float) -> None:
        hot = max(memory.unit[0], heat * searcher.capped_excess(group, EXCURSION.outliers_above).mean())
        searcher.anneal(group, round(moves_per_train * len(group)), seconds, hot, hot * EXCURSION.cold, go_on)

    group = searcher.group(round(searcher.between(*EXCURSION.first_group)))
    held_up = (searcher.capped_excess(group, EXCURSION.outliers_above) + 1e-9).tolist()
    favoured = random.choices(group, held_up, k=random.randint(1, EXCURSION.most_favoured))
    with searcher.weighing({train: random.choice(EXCURSION.biases) for train in favoured}) as ready:
        if ready:
            anneal(group, EXCURSION.first_moves_per_train, 1)
    own, total, failures = memory.best_start.copy(), int(memory.best_total[0]), 0
    yield own
    while failures < EXCURSION.patience and go_on() and searcher.adopt(own):
        if not (harm := (searcher.excess() - before).clip(0) * memory.movable).any():
            return
        [train] = random.choices(range(searcher.trains), harm.tolist())
        group = searcher.group(round(searcher.between(*EXCURSION.group)), train)
        anneal(group, searcher.between(*EXCURSION.moves_per_train), searcher.between(*EXCURSION.heat))
        failures += 1
        if memory.best_total[0] < total:
            own, total, failures = memory.best_start.copy(), int(memory.best_total[0]), 0
            yield own

// The report around the diagram: a link to each list, and clicks between the lists and the diagram.
{
  const one = selector => document.querySelector(selector),
    all = selector => [...document.querySelectorAll(selector)];
  const data = JSON.parse(one("#data").textContent),
    lists = all("#lists section"),
    rows = all("[data-focus]");
  const focusOf = row => JSON.parse(row.dataset.focus);
  const light = chosen => rows.forEach(row => row.classList.toggle("chosen", chosen(row)));

  for (const list of lists.length > 1 ? lists : []) {
    const link = one("nav").appendChild(document.createElement("button"));
    link.append(...list.querySelector("h2").cloneNode(true).childNodes);
    link.onclick = () => (one("#lists").scrollTop = list.offsetTop);
  }
  if (!lists.length) one("aside").remove();

  if (data) {
    const diagram = drawDiagram(one("#diagram"), data);
    for (const row of rows) row.onclick = () => (light(other => other === row), diagram.focus(focusOf(row)));
    one("#diagram").addEventListener("trainchosen", ({ detail }) => {
      light(row => focusOf(row).trains[0] === detail.train);
      one("#lists .chosen")?.scrollIntoView({ block: "nearest" });
    });
  } else {
    one("main").remove();
  }

  for (const slider of all(".zoom"))
    slider.oninput = () => slider.closest("figure").style.setProperty("--zoom", 2 ** slider.value);
  document.body.dataset.ready = "yes";
}

// `drawDiagram(element, data)` fills an element, which needs a height, with the time-distance diagram.
// Called again, it keeps the view and the choices. It returns an object with these methods:
//   focus({time, place, trains})  zooms to an event and lights its trains up; each of the three may be missing
//   choose(trains)                lights trains up
//   showAll()
// A click on a train sends the event "trainchosen" from the element, with {train, station, time} as its detail.

import { Diagram } from "./script/view.js";

const diagrams = new WeakMap();

export function drawDiagram(element, data) {
  if (!diagrams.has(element)) diagrams.set(element, new Diagram(element));
  diagrams.get(element).update(data);
  return diagrams.get(element);
}

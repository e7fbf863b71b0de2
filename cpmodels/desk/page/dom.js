// Small tools for the page. Text goes in only as text nodes, so that no name can become markup.
export const one = selector => document.querySelector(selector);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter(Boolean));
  return element;
}

export const button = (words, onclick, properties = {}) => make("button", { type: "button", onclick, ...properties }, words);

// Children that have not changed stay, so that a new plan does not take a button from under the pointer.
export function fill(parent, children) {
  const old = new Map([...parent.children].map(child => [child.outerHTML, child]));
  const kept = children.filter(Boolean).map(child => {
    const same = old.get(child.outerHTML);
    old.delete(child.outerHTML);
    return same ?? child;
  });
  const wanted = new Set(kept);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  kept.forEach((child, n) => parent.children[n] === child || parent.insertBefore(child, parent.children[n] ?? null));
}

const two = number => String(number).padStart(2, "0");
export const clock = seconds => `${two(Math.floor(seconds / 3600))}:${two(Math.floor(seconds / 60) % 60)}`;

let hiding;
export function toast(lines, isBad = false) {
  const element = Object.assign(one("#toast"), { textContent: lines.join("\n"), hidden: false, className: isBad ? "bad" : "" });
  element.onclick = () => (element.hidden = true);
  clearTimeout(hiding);
  if (!isBad) hiding = setTimeout(element.onclick, 3000 + 40 * element.textContent.length);
}

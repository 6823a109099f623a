// Builds the page's elements. Strings only ever become text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const e = document.createElement(tag);
  if (className) e.className = className;
  e.append(...children.filter(Boolean));
  return e;
}

export function shape(tag, attributes, ...children) {
  const e = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) e.setAttribute(name, value);
  e.append(...children);
  return e;
}

// Control characters, and those that turn the text around them.
const unseen = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;
const named = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

export const visible = (text) =>
  text.replace(unseen, (c) => named[c] ?? "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0"));

// userText shows a name, key or value. Where it is clipped, its tip has it all.
export function userText(text, className) {
  const e = element("bdi", className, visible(text));
  e.title = e.textContent;
  return e;
}

// update replaces a parent's children only if they would change, so that a
// reader's selection survives the next refresh.
export function update(parent, ...children) {
  const next = parent.cloneNode(false);
  next.append(...children);
  if (!next.isEqualNode(parent)) parent.replaceChildren(...next.childNodes);
}

export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

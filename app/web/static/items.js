// The list of chosen items. Each row opens to show the item as it was published.

import { bar, byId, element, setChildren, setText } from "./dom.js";
import { alike, describe, visible, whole } from "./format.js";

const NEW_FOR_SECONDS = 5;

let rows = new Map();

export function drawItems({ summary, changes, now }) {
  const items = summary?.items ?? [];
  const isFresh = ({ kind, time }) => kind === "added" && now - time < NEW_FOR_SECONDS;
  const fresh = new Set(changes.filter(isFresh).map(({ item }) => item.id));
  const largest = items.reduce((most, { gain }) => Math.max(most, gain), 0);
  const shown = alike(items.map(({ gain }) => gain));

  // An item keeps its row while it stays, so that the row stays open and keeps the focus.
  rows = new Map(items.map(({ id }) => [id, rows.get(id) ?? emptyRow()]));
  items.forEach((item, index) => {
    const row = rows.get(item.id);
    row.classList.toggle("new", fresh.has(item.id));
    setChildren(row.querySelector("summary"), [
      element("span", "rank", index + 1),
      caption(item, summary.counts_estimated),
      bar(item.gain / largest),
      element("span", "gain", shown(item.gain)),
    ]);
    setText(row.querySelector("pre"), JSON.stringify(item, null, 2).split("\n").map(visible).join("\n"));
  });
  arrange(byId("items"), [...rows.values()]);

  const note = summary ? `no. ${whole(summary.seq)} by ${summary.algorithm}, with what each item adds` : "";
  setText(byId("items-note"), note);
  const absence = location.search.includes("key=") ? "No summary has this key." : "No summary has been published yet.";
  setText(byId("items-empty"), summary ? "No item is chosen." : absence);
  byId("items-empty").hidden = items.length > 0;
}

function emptyRow() {
  return element("li", "", element("details", "", element("summary", ""), element("pre", "")));
}

function caption(item, isEstimate) {
  const { title, facts } = describe(item);
  if (item.represents !== undefined) {
    facts.unshift(["stands for", `${isEstimate ? "about " : ""}${whole(item.represents)}`]);
  }
  const pairs = facts.map(([name, text]) => element("bdi", "", `${name} `, element("b", "", text)));
  return element("span", "", element("span", "title clipped", title), element("span", "facts clipped", ...pairs));
}

function arrange(list, wanted) {
  if (wanted.length === list.children.length && wanted.every((row, i) => row === list.children[i])) return;
  const focused = document.activeElement;
  list.replaceChildren(...wanted);
  if (list.contains(focused)) focused.focus({ preventScroll: true });
}

// Draws each figure of a report as it nears the screen, so that a long report opens at once.
"use strict";

const undrawn = new Map();

function draw(element) {
  if (!undrawn.has(element) || element.closest("details:not([open])")) return;
  drawFigure(element, undrawn.get(element));
  undrawn.delete(element);
}

const approach = new IntersectionObserver(
  (entries) => entries.forEach((entry) => entry.isIntersecting && draw(entry.target)),
  { rootMargin: "1200px" },
);
for (const element of document.querySelectorAll(".figure")) {
  const figure = JSON.parse(element.textContent);
  element.style.minHeight = `${figure.layout?.height ?? 340}px`;
  undrawn.set(element, figure);
  approach.observe(element);
}
for (const fold of document.querySelectorAll("details")) {
  fold.ontoggle = () => fold.querySelectorAll(".figure").forEach(draw);
}
addEventListener("beforeprint", () => [...undrawn.keys()].forEach(draw));

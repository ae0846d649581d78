// What is wrong with the text of a drawn figure: each that is cut off, or that lies on another.
(plot) => {
  const SLACK = 1.5; // pixels: a text's box is a little larger than its ink
  const isShown = (text) =>
    text.textContent.trim() && text.getBoundingClientRect().width > 0 && text.checkVisibility({ opacityProperty: true, visibilityProperty: true });
  const texts = [...plot.querySelectorAll("svg text")].filter(isShown);
  // Tick labels may be slanted, so a box is kept with the turn of its text.
  const corners = (text, turn) => {
    const { x, y, width, height } = text.getBBox();
    const [left, right, top, bottom] = [x + SLACK / 2, x + width - SLACK / 2, y + SLACK, y + height - SLACK];
    const matrix = turn.multiply(DOMMatrix.fromMatrix(text.getScreenCTM()));
    return [[left, top], [right, top], [left, bottom], [right, bottom]].map((at) => new DOMPoint(...at).matrixTransform(matrix));
  };
  const apartAlong = (a, b) => {
    const turn = DOMMatrix.fromMatrix(a.getScreenCTM()).inverse();
    const [first, second] = [corners(a, turn), corners(b, turn)];
    const before = (p, q, axis) => Math.max(...p.map((at) => at[axis])) <= Math.min(...q.map((at) => at[axis]));
    return ["x", "y"].some((axis) => before(first, second, axis) || before(second, first, axis));
  };
  const faults = [];
  texts.forEach((text, at) => {
    const clips = [plot, text.closest(".legend")?.querySelector(".bg"), text.closest(".textpoint") && plot.querySelector(".nsewdrag")];
    const within = (clip) => {
      const { left, right, top, bottom } = clip.getBoundingClientRect();
      return corners(text, new DOMMatrix()).every(({ x, y }) => x >= left - 1 && x <= right + 1 && y >= top - 1 && y <= bottom + 1);
    };
    if (!clips.filter(Boolean).every(within)) faults.push(`cut: ${text.textContent}`);
    for (const other of texts.slice(0, at)) {
      if (!apartAlong(text, other) && !apartAlong(other, text)) faults.push(`${text.textContent} lies on ${other.textContent}`);
    }
  });
  return faults;
}

// Shows the day that the address names, as in #day-12. Each day is cut from the whole run's numbers.

function pickDays(picker) {
  const run = JSON.parse(picker.querySelector("script").textContent);
  const choice = picker.querySelector("select");
  const part = (name) => picker.querySelector(`.${name}`);
  let drawing = Promise.resolve();

  function schedule(x, start, end) {
    const data = run.schedule.data.map((trace) => ({ ...trace, x, y: trace.y.slice(start, end) }));
    // A line through one period would not show.
    if (x.length === 1) for (const trace of data) if (trace.mode) trace.mode = "markers";
    return { data, layout: run.schedule.layout };
  }

  function commitment(x, start) {
    const rows = run.generators
      .map(({ name, label, switches }) => ({ name, label, on: x.map((_, at) => switchesBy(switches, start + at) % 2) }))
      .filter(({ on }) => on.includes(1));
    const { data: [grid], layout } = structuredClone(run.commitment);
    const pixels = Math.min(16, 900 / rows.length);
    grid.x = x;
    grid.z = rows.map(({ on }) => on);
    grid.text = rows.map(({ name, on }) => on.map((state) => `${name}: ${state ? "on" : "off"}`));
    grid.ygap = Number(pixels >= 6);
    layout.height += Math.max(pixels * rows.length, 20);
    const named = pixels >= 12 ? rows : [];
    Object.assign(layout.yaxis, { tickvals: named.map((_, at) => at), ticktext: named.map(({ label }) => label) });
    part("running").textContent = `${rows.length} of ${run.generators.length} generators are on at some time`;
    return { data: [grid], layout };
  }

  // A generator starts off, and changes at each of its switches.
  function switchesBy(switches, period) {
    const next = switches.findIndex((at) => at > period);
    return next < 0 ? switches.length : next;
  }

  function show(day) {
    const [start, end] = run.edges.slice(day - 1, day + 1);
    const x = run.periods.slice(start, end);
    choice.value = day;
    part("facts").textContent = run.days[day - 1];
    part("flag").textContent = `--day ${day}`;
    part("earlier").disabled = day === 1;
    part("later").disabled = day === run.days.length;
    for (const cell of picker.querySelectorAll(".month a")) cell.classList.toggle("chosen", cell.hash === `#day-${day}`);
    // One drawing must end before the next takes its place, and only the latest choice is drawn.
    drawing = drawing.then(async () => {
      if (Number(choice.value) !== day) return;
      const figures = [schedule(x, start, end), commitment(x, start)];
      for (const [at, plot] of picker.querySelectorAll(".plot").entries()) {
        plot.hidden = figures[at].data[0].z?.length === 0;
        if (!plot.hidden) await drawPlot(plot, JSON.stringify(figures[at]));
      }
      picker.dataset.shown = day;
    });
  }

  function follow(address) {
    const day = Number(/^#day-(\d+)$/.exec(address)?.[1]);
    if (!(day >= 1 && day <= run.days.length)) return false;
    show(day);
    part("chooser").scrollIntoView();
    return true;
  }

  const go = (day) => (history.replaceState(null, "", `#day-${day}`), show(day));
  choice.onchange = () => go(Number(choice.value));
  part("earlier").onclick = () => go(Number(choice.value) - 1);
  part("later").onclick = () => go(Number(choice.value) + 1);
  // A link to the day that the address already names changes no address.
  picker.onclick = ({ target }) => void (target.hash === location.hash && follow(target.hash));
  addEventListener("hashchange", () => follow(location.hash));
  if (!follow(location.hash)) show(run.first);
}

document.querySelectorAll(".days").forEach(pickDays);

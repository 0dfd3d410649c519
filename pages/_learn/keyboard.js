// Plotly's Play buttons and slider answer only to the mouse. This gives them focus, roles and keys.
if (!window.selrFilmKeys) {
  window.selrFilmKeys = true;
  const INSET = 10; // pixels between the ends of the rail and its first and last stops
  const BUTTON = ".updatemenu-button", GRIP = ".slider-grip-rect";
  const sliderOf = (part) => part.closest(".js-plotly-plot")._fullLayout.sliders[0];
  const set = (part, attributes) => Object.entries(attributes).forEach(([name, value]) => part.setAttribute(name, value));

  new MutationObserver(() => {
    document.querySelectorAll(BUTTON).forEach((button) => set(button, { tabindex: 0, role: "button" }));
    document.querySelectorAll(GRIP).forEach((grip) => {
      const { active, steps } = sliderOf(grip);
      set(grip, { tabindex: 0, role: "slider", "aria-label": "Frame", "aria-valuemin": 1 });
      set(grip, { "aria-valuenow": active + 1, "aria-valuemax": steps.length });
    });
  }).observe(document.body, { childList: true, subtree: true });

  document.addEventListener("keydown", (event) => {
    const part = event.target;
    if (part.matches(BUTTON) && [" ", "Enter"].includes(event.key)) {
      event.preventDefault();
      part.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    } else if (part.matches(GRIP)) {
      const { active, steps } = sliderOf(part), last = steps.length - 1;
      const moves = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, Home: -last, End: last };
      if (!(event.key in moves)) return;
      event.preventDefault();
      const rail = part.parentNode.querySelector(".slider-rail-touch-rect"), box = rail.getBoundingClientRect();
      const share = Math.min(Math.max(active + moves[event.key], 0), last) / last;
      const place = { bubbles: true, clientX: box.left + INSET + share * (box.width - 2 * INSET), clientY: box.top };
      for (const kind of ["mousedown", "mouseup"]) rail.dispatchEvent(new MouseEvent(kind, place));
    }
  });
}

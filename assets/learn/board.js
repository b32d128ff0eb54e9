// The Learn page's board. Every frame of a chapter arrives at once, so a step needs no word from the server.

const FORWARD_KEYS = ["ArrowRight", "ArrowDown", "PageDown"];
const BACKWARD_KEYS = ["ArrowLeft", "ArrowUp", "PageUp"];
const USES_ARROWS = "input:not([type=radio], [type=checkbox], .scrubber), textarea, select, [role=slider]";
const PLAY_MILLISECONDS = 800;
const CELL_PIXELS = { least: 7, legible: 10.5, most: 40 }; // font sizes; a number that is not legible is left out
const MIN_BOARD_PIXELS = 500;
const SLIDERS_PIXELS = 200; // kept free below the board in the chapter on the parameters

class Board {
  step = 0;
  selected = null; // a cell: {name, i, j}
  held = null; // the first of two nodes: [side, node]
  isEditing = false;
  pending = []; // events that the server has not acknowledged

  constructor() {
    // Back and Next come last, so that they stay under the pointer from one chapter to the next.
    this.controls = {
      title: html("h2"),
      play: button("Play", () => this.setPlaying(!this.timer), { class: "play" }),
      scrubber: html("input", { type: "range", class: "scrubber", min: 0, "aria-label": "Step", oninput: ({ target }) => this.show(Number(target.value)) }),
      exercise: button("", () => this.toggleExercise(), { title: "Hide the next answer. The page's address is then the exercise." }),
      screen: button("Full screen", () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()), { hidden: !document.fullscreenEnabled }),
      skip: button("Next chapter", () => this.turnChapter(1)),
      back: button("Back", () => this.move(-1), { title: "← or Page Up" }),
      next: button("Next", () => this.move(1), { class: "primary", title: "→ or Page Down" }),
    };
    this.guess = html("input", { type: "text", "aria-label": "Your answer", placeholder: "0.25 or 1/4", "data-focus": "guess" });
    this.caption = html("div", { class: "caption", "aria-live": "polite" });
    this.stage = html("div", { class: "stage" });
    this.root = html("div", { class: "board", tabindex: -1 }, html("div", { class: "bar" }, Object.values(this.controls)), this.caption, this.stage);
    addEventListener("keydown", (event) => this.pressKey(event), { capture: true });
    addEventListener("resize", () => this.refit());
    new ResizeObserver(() => requestAnimationFrame(() => this.refit())).observe(this.root);
  }

  get frame() {
    return this.lesson.frames?.[this.step];
  }

  get lastStep() {
    return (this.lesson.frames?.length ?? 1) - 1;
  }

  get scroller() {
    return this.root.closest("[data-testid=stMain]");
  }

  get isAsking() {
    return Boolean(this.lesson.exercise?.is_open);
  }

  isAskedFor(name, step = this.step) {
    return this.isAsking && step === this.lastStep && this.lesson.asked?.name === name;
  }

  getMatrix(name, step = this.step) {
    if (name === "G" && this.isAskedFor(name, step)) return undefined; // the last one would pass for the next
    const { graphs, K, matrices, frames } = this.lesson;
    return { A: graphs[0].weights, B: graphs[1].weights, K }[name] ?? matrices[frames[step].matrices[name]];
  }

  /** List the labels of a matrix's rows, and those of its columns. */
  listLabels(name) {
    const [a, b] = this.lesson.graphs.map(({ labels }) => labels);
    const size = this.lesson.chapter === "projection" ? Math.max(a.length, b.length) : 0;
    const addSlack = (labels) => [...labels, ...Array(Math.max(0, size - labels.length)).fill("slack")];
    return { A: [a, a], B: [b, b] }[name] ?? [addSlack(a), addSlack(b)];
  }

  countDigits(name) {
    if (!(name in this.digits)) {
      const all = new Set(this.lesson.frames.map((_, step) => this.getMatrix(name, step)).filter(Boolean));
      const size = Math.max(...this.listLabels(name).map((labels) => labels.length));
      this.digits[name] = all.size ? measureCells(name, [...all], size) : 3;
    }
    return this.digits[name];
  }

  // From and to the server

  receive(text) {
    if (text === this.text) return this.refit();
    const [old, lesson] = [this.lesson, JSON.parse(text)];
    const differs = (...names) => names.some((name) => JSON.stringify(old?.[name]) !== JSON.stringify(lesson[name]));
    Object.assign(this, { text, lesson, digits: {}, fitted: null });
    this.pending = this.pending.filter((event) => event.number > lesson.acknowledged);
    if (differs("chapter", "graphs", "iteration", "asked")) {
      this.selected = null;
      this.guess.value = "";
    }
    if (differs("chapter") || !lesson.is_editable || this.isAsking) this.isEditing = false;
    if (differs("chapter") || (this.held && this.held[1] >= lesson.graphs[this.held[0]].labels.length)) this.held = null;
    if (lesson.exercise && !this.isAsking && old?.exercise?.is_open && lesson.asked) {
      this.selected = { name: lesson.asked.name, i: lesson.asked.cell[0], j: lesson.asked.cell[1] };
    }
    if (differs("chapter", "graphs", "iteration", "step", "exercise") && !this.pending.some((event) => "answer" in event)) {
      this.setPlaying(false);
      this.step = differs("chapter") && this.opensAtEnd === lesson.chapter ? this.lastStep : (lesson.step ?? 0);
    }
    if (differs("chapter")) this.opensAtEnd = null;
    this.step = Math.min(this.step, this.lastStep);
    this.draw();
  }

  tell(event) {
    // Numbered by the clock, since the server's session can outlast this script.
    this.count = Math.max(Date.now(), (this.count ?? 0) + 1, this.lesson.acknowledged + 1);
    this.pending.push({ ...event, number: this.count });
    this.send("events", [...this.pending]);
  }

  // What a person does

  pressKey(event) {
    const direction = FORWARD_KEYS.includes(event.key) - BACKWARD_KEYS.includes(event.key);
    if (!direction || !this.root.isConnected || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (event.key.startsWith("Arrow") && event.target.closest?.(USES_ARROWS)) return;
    event.preventDefault();
    event.stopPropagation();
    this.move(direction);
  }

  move(direction) {
    const step = this.step + direction;
    this.scroller?.scrollTo(0, 0); // the page may have been left at the notes
    if (step >= 0 && step <= this.lastStep) this.show(step);
    else if (!this.isAsking) this.turnChapter(direction, direction < 0);
  }

  findChapter(direction) {
    const { chapters, chapter } = this.lesson;
    return chapters[chapters.findIndex(([name]) => name === chapter) + direction];
  }

  turnChapter(direction, opensAtEnd = false) {
    const [chapter] = this.findChapter(direction) ?? [];
    if (!chapter) return;
    this.opensAtEnd = opensAtEnd && chapter;
    // The iteration on the board is the one whose projection is opened.
    if (chapter === "projection" && this.frame.iteration) this.tell({ iteration: this.frame.iteration });
    this.tell({ chapter, direction });
  }

  show(step, keepsPlaying = false) {
    if (!keepsPlaying) this.setPlaying(false);
    if (this.lesson.chapter === "matching" && !this.lesson.exercise && step !== this.step) this.tell({ answer: step });
    Object.assign(this, { step, held: null, isEditing: false });
    this.draw();
  }

  setPlaying(isPlaying) {
    clearInterval(this.timer);
    const advance = () => (this.root.isConnected && this.step < this.lastStep ? this.show(this.step + 1, true) : this.setPlaying(false));
    this.timer = isPlaying ? setInterval(advance, PLAY_MILLISECONDS) : null;
    this.controls.play.textContent = isPlaying ? "Pause" : "Play";
    if (isPlaying) this.show(this.step < this.lastStep ? this.step + 1 : 0, true);
  }

  chooseNode(side, node) {
    const [heldSide, heldNode] = this.held ?? [];
    if (!this.isEditing) this.show(0);
    if (heldSide === side && heldNode === node) this.held = null;
    else if (heldSide === undefined || (this.isEditing && heldSide !== side)) this.held = [side, node];
    else if (this.isEditing) this.edit("toggle_edge", side, [heldNode, node]);
    else this.tell({ swap: [[heldSide, heldNode], [side, node]] });
    this.draw();
  }

  chooseCell(name, i, j) {
    if (this.isEditing) return this.edit("toggle_edge", "AB".indexOf(name), [i, j]);
    if (this.isAsking && this.lesson.exercise.kind === "pick" && this.step === this.lastStep) this.tell({ guess: `${i},${j}` });
    const isAgain = JSON.stringify(this.selected) === JSON.stringify({ name, i, j });
    this.selected = { name, i, j };
    if (name === "G" && !["G", "Y"].includes(this.frame.result) && !this.isAsking) {
      // Its sum needs the X that it was made from.
      const steps = this.lesson.frames.flatMap(({ result }, step) => (result === "G" ? [step] : []));
      return this.show(steps.findLast((step) => step <= this.step) ?? steps[0]);
    }
    if (isAgain) this.selected = null;
    this.draw();
  }

  edit(edit, side, nodes) {
    this.held = null;
    this.tell({ edit, side, nodes });
  }

  toggleEditing() {
    Object.assign(this, { isEditing: !this.isEditing, held: null, selected: null });
    this.draw();
  }

  toggleExercise() {
    const step = this.lesson.chapter === "matching" ? 0 : this.step;
    const { name, i, j } = this.selected ?? {};
    const cell = this.lesson.frames[step + 1]?.result && ["X", "G", "Y"].includes(name) ? [i, j] : null;
    this.tell(this.lesson.exercise ? { exercise: false, step } : { exercise: true, step, cell });
  }

  // Drawing

  drawBar() {
    const { title, back, next, play, scrubber, exercise, skip } = this.controls;
    const { chapter, frames } = this.lesson;
    const following = frames?.[this.step + 1];
    title.textContent = this.findChapter(0)[1];
    back.disabled = this.step === 0 && (this.isAsking || !this.findChapter(-1));
    next.disabled = this.step === this.lastStep && (this.isAsking || !this.findChapter(1));
    play.hidden = scrubber.hidden = chapter === "matching" || !this.lastStep;
    Object.assign(scrubber, { max: this.lastStep, value: this.step });
    exercise.textContent = this.lesson.exercise ? "End exercise" : "Exercise";
    exercise.hidden = !this.lesson.exercise && !this.lastStep;
    exercise.disabled = !(this.lesson.exercise || chapter === "matching" || following?.result || following?.tied.length);
    skip.hidden = !this.lastStep || !this.findChapter(1);
  }

  drawCaption() {
    const { exercise } = this.lesson;
    const explained = this.selected && explainCell(this);
    if (this.isEditing) return [html("p", {}, html("b", {}, "Editing. "), "Click two nodes, or a cell of A or B, to add or remove an edge.")];
    if (this.isAsking && this.step === this.lastStep) {
      const check = (event) => (event.preventDefault(), this.tell({ guess: this.guess.value }));
      const aside = exercise.verdict ? html("span", { class: "wrong" }, exercise.verdict) : exercise.kind === "cell" && explained;
      return [
        html("p", {}, html("b", {}, exercise.question), html("br"), aside),
        html(
          "form", { class: "tools", onsubmit: check },
          exercise.kind === "cell" && this.guess,
          exercise.kind !== "pick" && html("button", { class: "primary", "data-focus": "check" }, "Check"),
          button("Show the answer", () => this.tell({ reveal: true })),
        ),
      ];
    }
    const verdict = !this.isAsking && this.step === this.lesson.step && exercise?.verdict;
    return [html("p", {}, verdict && html("b", { class: "right" }, `${verdict} `), html("b", { class: "step" }, this.frame.title), " · ", explained || this.frame.caption)];
  }

  draw() {
    const focus = this.root.contains(document.activeElement) && document.activeElement.dataset.focus;
    this.root.dataset.chapter = this.lesson.chapter;
    this.drawBar();
    const { rows = [], marks } = CHAPTERS[this.lesson.chapter]?.(this) ?? {};
    this.caption.hidden = this.stage.hidden = !rows.length;
    this.caption.replaceChildren(...(rows.length ? this.drawCaption() : []));
    this.stage.replaceChildren(...rows);
    this.fit();
    const box = this.stage.querySelector(".graphs");
    if (box) drawGraphs(box, this.lesson.graphs, marks);
    if (focus) this.root.querySelector(`[data-focus="${focus}"]`)?.focus({ preventScroll: true });
  }

  /** Fill the window below the board's top, and describe the room that the stage then has. */
  claimRoom() {
    const top = this.root.getBoundingClientRect().top + (this.scroller?.scrollTop ?? 0);
    const below = this.lesson.chapter === "parameters" ? SLIDERS_PIXELS : 0;
    this.root.style.setProperty("--height", this.stage.hidden ? "auto" : `${Math.max(MIN_BOARD_PIXELS, innerHeight - top - 8) - below}px`);
    return `${this.stage.clientWidth} ${this.stage.clientHeight} ${this.isEditing}`;
  }

  refit() {
    if (this.root.isConnected && this.claimRoom() !== this.fitted) this.draw();
  }

  /** Make the matrices as large as the stage allows, by bisection. */
  fit() {
    if (this.claimRoom() === this.fitted) return;
    const { stage } = this;
    const fits = (pixels) => {
      stage.style.setProperty("--cell", `${pixels}px`);
      return stage.scrollWidth <= stage.clientWidth && stage.scrollHeight <= stage.clientHeight;
    };
    stage.classList.remove("plain");
    stage.classList.toggle("plain", !fits(CELL_PIXELS.legible));
    let { least, most } = CELL_PIXELS;
    while (most - least > 0.3) {
      const middle = (least + most) / 2;
      if (fits(middle)) least = middle;
      else most = middle;
    }
    fits(least);
    this.fitted = this.claimRoom();
  }
}

let board;

export default function ({ data, parentElement, setStateValue }) {
  board ??= new Board();
  if (board.root.parentNode !== parentElement) parentElement.append(board.root);
  board.send = setStateValue;
  board.receive(data.text);
}

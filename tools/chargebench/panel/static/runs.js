// Which run the chart shows, and which is laid over it. Each is the name of a file in the folder of logs, or "".
"use strict";

class Runs {
  #chosen = { run: "", over: "" }; // by the ids of their lists
  #opening = {}; // the names that the server is still reading
  #open;
  #refresh;

  // `open` has the server read a file, and tells whether it could. `refresh` redraws the chart.
  constructor(open, refresh) {
    [this.#open, this.#refresh] = [open, refresh];
    for (const id of Object.keys(this.#chosen)) {
      document.getElementById(id).addEventListener("change", ({ target }) => this.choose(id, target.value));
    }
  }

  query() {
    return { ...this.#chosen };
  }

  // A file that cannot be read leaves the choice as it was.
  async choose(id, name) {
    this.#opening[id] = name;
    this.show();
    const isReadable = !name || (await this.#open(name));
    if (this.#opening[id] !== name) return; // another has been chosen meanwhile
    delete this.#opening[id];
    if (isReadable) this.#chosen[id] = name;
    this.show();
    this.#refresh();
  }

  // Call it when the lists are newer than the choices.
  forgetDeleted() {
    for (const [id, chosen] of Object.entries(this.#chosen)) {
      if (![...document.getElementById(id).options].some(({ value }) => value === chosen)) this.#chosen[id] = "";
    }
  }

  // The server renews the lists as files come and go, and that loses their choices.
  show() {
    for (const [id, chosen] of Object.entries(this.#chosen)) {
      const [list, name] = [document.getElementById(id), this.#opening[id] ?? chosen];
      if (list.value !== name) list.value = name;
      list.ariaBusy = id in this.#opening;
    }
  }
}

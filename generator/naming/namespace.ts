/** Hands out names, each of them once. */
export class Namespace {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  /**
   * Takes the first candidate that is free, or else the last one with a number. `suffixes` give the names that go with
   * it, and must be free as well.
   */
  claim(candidates: readonly string[], { separator = '', suffixes = [''] } = {}): string {
    const isFree = (name: string): boolean => suffixes.every((suffix) => !this.#taken.has(name + suffix));
    let name = candidates.find(isFree);
    for (let number = 2; name === undefined; number++) {
      const numbered = `${candidates.at(-1)}${separator}${number}`;
      if (isFree(numbered)) name = numbered;
    }
    for (const suffix of suffixes) this.#taken.add(name + suffix);
    return name;
  }

  /**
   * Names things after what each wants to be called. One that wants its own name comes first, and one that loses a
   * clash keeps its own name, or gets an underscore after it.
   */
  claimAll<Item>(items: readonly Item[], names: (item: Item) => { own: string; wanted: string }): Map<Item, string> {
    const claimed = new Map<Item, string>();
    const all = items.map((item) => ({ item, ...names(item) }));
    for (const { item, wanted } of [...all.filter(({ own, wanted }) => own === wanted), ...all]) {
      if (!claimed.has(item) && !this.has(wanted)) claimed.set(item, this.claim([wanted]));
    }
    return new Map(all.map(({ item, own }) => [item, claimed.get(item) ?? this.claim([own, `${own}_`])]));
  }
}

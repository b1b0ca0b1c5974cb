/** Each item after those that it needs, and otherwise in the given order. In a cycle, the item met first comes last. */
export function inDependencyOrder<Item>(
  items: Iterable<Item>,
  needsOf: (item: Item) => Iterable<Item | undefined>,
): Item[] {
  const seen = new Set<Item>();
  const ordered: Item[] = [];
  const path: { readonly item: Item; readonly needs: Iterator<Item | undefined> }[] = [];
  const enter = (item: Item | undefined): void => {
    if (item === undefined || seen.has(item)) return;
    seen.add(item);
    path.push({ item, needs: needsOf(item)[Symbol.iterator]() });
  };
  for (const first of items) {
    enter(first);
    for (let last = path.at(-1); last; last = path.at(-1)) {
      const next = last.needs.next();
      if (!next.done) enter(next.value);
      else {
        ordered.push(last.item);
        path.pop();
      }
    }
  }
  return ordered;
}

/** The most names that both lists have in the same order. The others must move. */
export function keptInOrder(before: readonly string[], after: readonly string[]): Set<string> {
  const places = new Map(before.map((name, at) => [name, at]));
  /** For each length, the run of that length that ends soonest. */
  const runs: { readonly end: number; readonly names: readonly string[] }[] = [];
  for (const name of after) {
    const end = places.get(name);
    if (end === undefined) continue;
    const shorter = runs.findLastIndex((run) => run.end < end);
    runs[shorter + 1] = { end, names: [...(runs[shorter]?.names ?? []), name] };
  }
  return new Set(runs.at(-1)?.names);
}

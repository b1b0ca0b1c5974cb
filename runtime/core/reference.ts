/** A name as it is written in a reference: bare, unless it holds a dot or starts with a double quote. */
export function referenceTo(name: string): string {
  return name.includes('.') || name.startsWith('"') ? `"${name.replaceAll('"', '""')}"` : name;
}

/** The names in a reference such as `billing."a.b"`; undefined if a quote is left open or a name is empty. */
export function splitReference(reference: string): string[] | undefined {
  const names: string[] = [];
  for (let start = 0; ; ) {
    let end: number;
    if (reference[start] === '"') {
      end = reference.indexOf('"', start + 1);
      while (end > 0 && reference[end + 1] === '"') end = reference.indexOf('"', end + 2);
      if (end < 0) return undefined;
      names.push(reference.slice(start + 1, end++).replaceAll('""', '"'));
    } else {
      end = reference.indexOf('.', start);
      if (end < 0) end = reference.length;
      names.push(reference.slice(start, end));
    }
    if (end === reference.length) return names.includes('') ? undefined : names;
    if (reference[end] !== '.') return undefined;
    start = end + 1;
  }
}

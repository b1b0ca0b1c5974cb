export interface DiagramColumn {
  readonly name: string;
  readonly type: string;
  readonly keys: readonly ('PK' | 'FK' | 'UK')[];
  readonly nullable: boolean;
  /** What the config's rules make of it. */
  readonly rules: readonly string[];
}

export interface DiagramEdge {
  readonly parent: string;
  readonly child: string;
  readonly label: string;
  /** The child may have no parent. */
  readonly optional: boolean;
  /** The parent has at most one child. */
  readonly single: boolean;
  /** Both sides have many, through a junction. */
  readonly mutual?: boolean;
  /** The foreign key is part of the child's primary key. */
  readonly identifying: boolean;
}

/** Quoted text, with Mermaid's entity codes for all that it would read as syntax, Markdown or HTML. */
function quoted(text: string): string {
  const syntax = /[^\p{L}\p{N} _.,()[\]-]|(?<=direction) |(?<![\p{L}\p{N}])_|^ | $/giu;
  return `"${text.replace(syntax, (char) => `#${char.codePointAt(0)};`)}"`;
}

/** Types and names of columns cannot be quoted, so whatever a word may not hold is replaced. */
function word(text: string, allowed: RegExp): string {
  const safe = [...text].map((char) => (allowed.test(char) && char.length === 1 ? char : '_')).join('');
  return /^(?![PFU]K\b)[\p{L}_]/iu.test(safe) ? safe : `_${safe}`;
}

function columnLine({ name, type, keys, nullable, rules }: DiagramColumn): string {
  const shown = word(name, /\w|(?=\p{L})[\u00c0-\uffff]/u);
  const typeWord = word(type.replace(/,\s*/g, '-').replaceAll('"', '') || 'any', /[\w()[\]-]/);
  const notes = [...(shown === name ? [] : [name]), ...(nullable ? ['nullable'] : []), ...rules];
  return `    ${[typeWord, shown, keys.join(', '), notes.length > 0 && quoted(notes.join(', '))].filter(Boolean).join(' ')}`;
}

/** The text of a Mermaid ER diagram. */
export function diagramText(
  tables: ReadonlyMap<string, readonly DiagramColumn[]>,
  edges: readonly DiagramEdge[],
): string {
  const boxes = [...tables].flatMap(([name, columns]) => [`  ${quoted(name)} {`, ...columns.map(columnLine), '  }']);
  const lines = edges.map(({ parent, child, label, optional, single, mutual, identifying }) => {
    const one = optional ? '|o' : '||';
    const line = `${mutual ? '}o' : one}${identifying ? '--' : '..'}${single ? 'o|' : 'o{'}`;
    return `  ${quoted(parent)} ${line} ${quoted(child)} : ${quoted(label)}`;
  });
  return ['erDiagram', ...boxes, ...lines].join('\n');
}

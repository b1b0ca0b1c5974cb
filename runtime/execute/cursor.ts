import { InvalidQueryError } from '../core/errors.js';
import type { Node, SelectNode } from '../tree/nodes.js';
import { sourcesOf } from '../tree/statements.js';
import { fromTagged, toTagged } from './tagged.js';

// A cursor is the base64url of the JSON `[1, checksum, values]`. The checksum covers the values, and the tables and
// order that they belong to. Neither depends on the SQL that a dialect prints, so that a cursor outlives a release.
const VERSION = 1;

function tablesOf(node: SelectNode): unknown {
  return sourcesOf(node).map(({ origin, alias }) => (origin.kind === 'table' ? origin.path.at(-1) : alias));
}

function describe(node: Node): unknown {
  if (node.kind === 'column') return [...node.qualifier, node.name];
  const source = node.kind === 'subquery' ? tablesOf(node.query) : node.kind === 'raw' ? node.texts : node.kind;
  return ['name' in node ? node.name : source, ...node.args.map(describe)];
}

/** What a cursor must agree with. */
export function fingerprintOf(node: SelectNode): string {
  return JSON.stringify([
    tablesOf(node),
    node.orderBy.map((term) => [describe(term.node), term.descending, term.nulls ?? null]),
  ]);
}

/** 32-bit FNV-1a. It catches mistakes and mix-ups; a cursor is no secret, and its values are only ever binds. */
function checksum(fingerprint: string, tagged: unknown): number {
  const text = fingerprint + JSON.stringify(tagged);
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0;
}

export function writeCursor(fingerprint: string, values: readonly unknown[]): string {
  const tagged = values.map(toTagged);
  return Buffer.from(JSON.stringify([VERSION, checksum(fingerprint, tagged), tagged])).toString('base64url');
}

export function badCursor(cause?: unknown): InvalidQueryError {
  return new InvalidQueryError(
    'The cursor is damaged, or belongs to another query or order. Start again without "after".',
    {
      cause,
    },
  );
}

export function readCursor(fingerprint: string, cursor: unknown): unknown[] {
  try {
    const bytes = Buffer.from(cursor as string, 'base64url');
    const [version, sum, tagged] = JSON.parse(bytes.toString());
    const whole =
      version === VERSION && bytes.toString('base64url') === cursor && sum === checksum(fingerprint, tagged);
    if (whole) return tagged.map(fromTagged);
  } catch (cause) {
    throw badCursor(cause);
  }
  throw badCursor();
}

import { InvalidQueryError } from '../../core/errors.js';
import { fromBase64, fromUtf8, toBase64 } from '../../platform/bytes.js';
import { type Node, Parameter, type SelectNode } from '../../tree/nodes.js';
import { sourcesOf } from '../../tree/statements.js';
import { partsOf } from '../../tree/walk.js';
import { toTagged } from '../tagged.js';
import { fromTagged } from './from-tagged.js';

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

/** What else sets one order apart from another: its constants, units, paths and casts, in subqueries too. */
function detailsOf(term: Node): unknown[] {
  if (term.kind === 'column') return [];
  return partsOf(term).nodes.map((node) => {
    if (node.kind === 'value') return constantOf(node.value);
    if (node.kind === 'list') return [node.negated, constantOf(node.list.value)];
    if (node.kind === 'aggregate') return [node.name, node.distinct, node.orderBy.map(({ descending }) => descending)];
    if (node.kind === 'subquery') return [node.query.limit, node.query.orderBy.map(({ descending }) => descending)];
    if (node.kind === 'column' || node.kind === 'raw') return describe(node);
    if (node.kind !== 'call' && node.kind !== 'predicate') return node.kind;
    return [node.name, node.option, ...(node.name === 'cast' ? [node.type?.type, node.type?.scale] : [])];
  });
}

function constantOf(value: unknown): string {
  const text = (_: string, part: unknown): unknown => (typeof part === 'bigint' ? `${part}n` : part);
  // A scope's parameter also holds its column, which changes once that has been printed.
  return JSON.stringify(value instanceof Parameter ? { name: value.name } : value, text) ?? String(value);
}

/** What a cursor must agree with. New ones are written with the first. The second is 0.1.0's, which had no details. */
export type Fingerprints = readonly [exact: string, outline: string];

export function fingerprintsOf(node: SelectNode): Fingerprints {
  const outline = JSON.stringify([
    tablesOf(node),
    node.orderBy.map((term) => [describe(term.node), term.descending, term.nulls ?? null]),
  ]);
  const details = node.orderBy.flatMap((term) => detailsOf(term.node));
  return [details.length > 0 ? outline + JSON.stringify(details) : outline, outline];
}

/** 32-bit FNV-1a. It catches mistakes and mix-ups; a cursor is no secret, and its values are only ever binds. */
function checksum(fingerprint: string, tagged: unknown): number {
  const text = fingerprint + JSON.stringify(tagged);
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >>> 0;
}

export function writeCursor([fingerprint]: Fingerprints, values: readonly unknown[]): string {
  const tagged = values.map(toTagged);
  return toBase64(JSON.stringify([VERSION, checksum(fingerprint, tagged), tagged]), 'base64url');
}

export function badCursor(cause?: unknown): InvalidQueryError {
  const message = 'The cursor is invalid, or belongs to another query or order. Start again without "after".';
  return new InvalidQueryError(message, { cause });
}

export function readCursor(fingerprints: Fingerprints, cursor: unknown): unknown[] {
  try {
    const bytes = fromBase64(cursor as string);
    const [version, sum, tagged] = JSON.parse(fromUtf8(bytes));
    const whole =
      version === VERSION &&
      toBase64(bytes, 'base64url') === cursor &&
      fingerprints.some((one) => sum === checksum(one, tagged));
    if (whole) return tagged.map(fromTagged);
  } catch (cause) {
    throw badCursor(cause);
  }
  throw badCursor();
}

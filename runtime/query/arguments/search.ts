import { checkName } from '../../core/arguments.js';
import type { ColumnType } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { Extra } from '../../core/extra.js';
import { nodeOf } from '../../tree/carrier.js';
import { labelOf, loose, value } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { TEXT } from '../../tree/value-types.js';
import type { MatchOptions, Metric } from '../types/search.js';

const metrics: readonly unknown[] = ['l2', 'cosine', 'inner'] satisfies Metric[];
const VECTOR: ColumnType = { type: 'vector' };

/** An operand in which a string is data. */
export function soughtValue(given: unknown, type: ColumnType | undefined, label: string): Node {
  if (given === null || given === undefined)
    throw new InvalidQueryError(`${label} is compared with ${given}. Pass a value.`);
  const node = nodeOf(given) ?? loose(given);
  return node.kind === 'value' ? value(node.value, type, 'compare', label) : node;
}

/** The two sides of a distance, and its metric if they are vectors. */
export function measured(subject: Node, given: unknown, metric: Metric | undefined): [Node[], Metric | undefined] {
  const label = labelOf(subject);
  const type = subject.type ?? (metric || Array.isArray(given) ? VECTOR : undefined);
  const isVector = type?.type === 'vector' || type?.native?.endsWith('"sparsevec"');
  if (type && (type.array || !(isVector || type.type === 'other')))
    throw new InvalidQueryError(`${label} is neither a vector nor a geometry, and has no distance.`);
  if (metric !== undefined && !(isVector && metrics.includes(metric)))
    throw new InvalidQueryError(`A metric must be 'l2', 'cosine' or 'inner', and applies only to a vector.`);
  // Text without an SRID takes the column's.
  const placed =
    type?.srid && typeof given === 'string' && /^\s*[g-rt]/i.test(given) ? `SRID=${type.srid};${given}` : given;
  return [[subject, soughtValue(placed, type, label)], isVector ? (metric ?? 'l2') : undefined];
}

/** The text of a search, and then its columns. */
export function searched(given: readonly Node[], text: unknown, { language }: MatchOptions = {}): Node[] {
  const columns = [...new Set(given)];
  const words = soughtValue(text, TEXT, 'The text of a search');
  if (columns.length === 0 || columns.some(({ kind }) => kind !== 'column') || words.kind !== 'value')
    throw new InvalidQueryError('A search takes a column or a list of columns, and then a string or a param().');
  if (language !== undefined) checkName(language, 'The language');
  return [words, ...columns];
}

export const searchCode = new Extra<{ readonly measured: typeof measured; readonly searched: typeof searched }>(
  'the functions for search',
);

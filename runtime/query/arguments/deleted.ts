import { InvalidQueryError } from '../../core/errors.js';
import type { ShownDeleted, Source } from '../../tree/nodes.js';
import { tableOf } from '../../tree/sources.js';

/** The statement, seeing the soft-deleted rows of one of its tables. An untyped query sees them anyway. */
export function showingDeleted<N extends { readonly deleted?: ShownDeleted | undefined }>(
  node: N,
  source: Source | undefined,
  mode: 'with' | 'only',
  name?: string,
): N {
  if (!source || (!tableOf(source)?.definition.softDelete && (source.columns || mode === 'only')))
    throw new InvalidQueryError(
      `${name ?? 'The first source'} is not a table of this query with "softDelete" in the config.`,
    );
  return { ...node, deleted: { ...node.deleted, [source.alias]: mode } };
}

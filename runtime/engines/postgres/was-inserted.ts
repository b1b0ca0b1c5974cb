import type { Run } from '../../execute/run.js';
import { column, raw } from '../../tree/expressions.js';
import type { Node, Source, TableOrigin } from '../../tree/nodes.js';
import { placedPath } from '../../tree/sources.js';
import { INT } from '../../tree/value-types.js';

/** An upsert locks the row that it updates, which leaves a mark in `xmax`. A partitioned table cannot return that. */
export async function wasInserted(run: Run, into: Source): Promise<Node | undefined> {
  const name = placedPath(into.origin as TableOrigin)
    .map((part) => run.dialect._quote(part))
    .join('.');
  const sql = "SELECT 1 FROM pg_catalog.pg_class WHERE oid = pg_catalog.to_regclass($1) AND relkind = 'r'";
  const { rows } = await run.session.run({ sql, binds: [name], kind: 'read' }, run.options);
  return rows.length > 0 ? raw(['(', ' = 0)::int'], [column([into.alias], 'xmax')], INT) : undefined;
}

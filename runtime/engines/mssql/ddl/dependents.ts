// SQL Server changes or renames no column that a check, an index or a foreign key depends on. These are made again.

import type { TablePath } from '../../../schema/blueprint.js';
import { words } from '../../../schema/clauses.js';
import type { Row } from '../../../schema/editor.js';
import { type Token, tokenize } from '../../../sql/tokens.js';
import { mssqlLexicalRules } from '../lexical-rules.js';
import type { MssqlGrammar } from './grammar.js';

/** Something that stands in a column's way. */
export interface Dependent {
  readonly name: string;
  readonly drop: string;
  readonly create: readonly string[];
}

/** A column and what it is called afterwards, with the means to ask the catalog about it. */
export interface AffectedColumn {
  readonly ask: (sql: string) => Promise<Row[]>;
  readonly grammar: MssqlGrammar;
  readonly table: TablePath;
  readonly column: string;
  readonly to?: string;
}

const CLUSTERED = '1';
const NONCLUSTERED = '2';
const PARTITION_SCHEME = 'PS';

const same = (a: string | null | undefined, b: string): boolean => a?.toLowerCase() === b.toLowerCase();

function referencesIn(tokens: readonly Token[], column: string): Token[] {
  return tokens.flatMap((token, at): Token[] => {
    if (token.kind === 'group') return referencesIn(token.items, column);
    const isCall = tokens[at + 1]?.kind === 'group' || tokens[at + 1]?.key === '.' || tokens[at - 1]?.key === '.';
    // The server brackets each column's name, and the type in a CONVERT too.
    return (token.kind === 'name' || token.kind === 'word') && same(token.text, column) && !isCall ? [token] : [];
  });
}

/** Where a stored expression names the column, from the last place to the first. */
function placesOf(sql: string | null | undefined, column: string): Token[] {
  const text = sql ?? '';
  const found = referencesIn(tokenize(text, mssqlLexicalRules), column).filter(
    ({ start }) => !/(?:CONVERT|DATE\w+)\($/i.test(text.slice(0, start)),
  );
  const bracketed = found.filter(({ kind }) => kind === 'name');
  return (/\[/.test(text) ? bracketed : found).reverse();
}

function renamedIn(sql: string, { grammar, column, to }: AffectedColumn): string {
  if (to === undefined) return sql;
  const replace = (text: string, { start, end }: Token): string =>
    text.slice(0, start) + grammar.quote(to) + text.slice(end);
  return placesOf(sql, column).reduce(replace, sql);
}

/** The checks that name the column. `alone` is true of one that belongs to it and to no other. */
export async function checksOn(subject: AffectedColumn): Promise<(Dependent & { sql: string; alone: boolean })[]> {
  const { ask, grammar } = subject;
  const alter = `ALTER TABLE ${grammar.table(subject.table)}`;
  const rows =
    await ask(`SELECT name, definition, parent_column_id, CAST(is_not_trusted AS int), CAST(is_disabled AS int),
    CAST(is_not_for_replication AS int) FROM sys.check_constraints WHERE parent_object_id = ${grammar.objectId(subject.table)}`);
  return rows
    .filter(([, sql]) => placesOf(sql, subject.column).length > 0)
    .map(([name, sql, own, untrusted, disabled, local]) => {
      const constraint = `CONSTRAINT ${grammar.quote(name ?? '')}`;
      const check = words('CHECK', local === '1' && 'NOT FOR REPLICATION', renamedIn(sql ?? '', subject));
      const create = [words(alter, untrusted === '1' && 'WITH NOCHECK', `ADD ${constraint} ${check}`)];
      if (disabled === '1') create.push(`${alter} NOCHECK ${constraint}`);
      return { name: name ?? '', sql: sql ?? '', alone: own !== '0', drop: `${alter} DROP ${constraint}`, create };
    });
}

function grouped(rows: readonly Row[]): Row[][] {
  const groups = new Map<unknown, Row[]>();
  for (const row of rows) groups.set(row[0], [...(groups.get(row[0]) ?? []), row]);
  return [...groups.values()];
}

interface IndexScope {
  /** Whether the column's being a part of an index, not only of its filter, is in the way. */
  readonly parts: 'all' | 'primary' | 'none';
  /** The column starts to take nulls, which a unique key must not count as equal. */
  readonly gainsNulls?: boolean;
}

/** The indexes and keys that are in the way, with a clustered one first. */
export async function indexesOn(subject: AffectedColumn, scope: IndexScope): Promise<Dependent[]> {
  const { ask, grammar, table, column, to = column } = subject;
  const target = grammar.table(table);
  const rows = await ask(`SELECT i.name, COL_NAME(c.object_id, c.column_id), CAST(c.is_included_column AS int),
      CAST(c.is_descending_key AS int), i.type, CAST(i.is_primary_key AS int), CAST(i.is_unique_constraint AS int),
      CAST(i.is_unique AS int), i.filter_definition, CAST(i.is_disabled AS int), s.type, s.name, i.fill_factor,
      CAST(i.is_padded AS int), CAST(i.ignore_dup_key AS int), CAST(i.allow_row_locks AS int), CAST(i.allow_page_locks AS int),
      (SELECT MAX(p.data_compression_desc) FROM sys.partitions p WHERE p.object_id = i.object_id AND p.index_id = i.index_id)
    FROM sys.indexes i JOIN sys.index_columns c ON c.object_id = i.object_id AND c.index_id = i.index_id
    LEFT JOIN sys.data_spaces s ON s.data_space_id = i.data_space_id
    WHERE i.object_id = ${grammar.objectId(table)} AND i.is_hypothetical = 0 AND i.type <> 5
    ORDER BY i.index_id, c.key_ordinal, c.index_column_id`);
  return grouped(rows).flatMap((parts) => {
    const [name, , , , type, primary, isKey, unique, filter, disabled, spaceType, space, ...tuning] = parts[0] as Row;
    const has = parts.some(([, part]) => same(part, column));
    const blocks = scope.parts === 'all' || (scope.parts === 'primary' && primary === '1');
    if (!(has && blocks) && placesOf(filter, column).length === 0) return [];
    if ((type !== CLUSTERED && type !== NONCLUSTERED) || spaceType?.trim() === PARTITION_SCHEME) {
      grammar.unsupported(
        `changing "${column}" while it is in the index "${name}"`,
        'Drop the index first, and create it again.',
      );
    }
    const quoted = grammar.quote(name ?? '');
    const listed = (included: string): string[] =>
      parts
        .filter(([, , isIncluded]) => isIncluded === included)
        .map(([, part, , falling]) =>
          words(grammar.quote(same(part, column) ? to : (part ?? '')), falling === '1' && 'DESC'),
        );
    const [keys, included] = [listed('0'), listed('1')];
    const isKeyed = parts.some(([, part, isIncluded]) => same(part, column) && isIncluded === '0');
    const skipsNulls = scope.gainsNulls && unique === '1' && primary !== '1' && type === NONCLUSTERED && isKeyed;
    const conditions = [filter && renamedIn(filter, subject), skipsNulls && `${grammar.quote(to)} IS NOT NULL`];
    const where = conditions.filter(Boolean).join(' AND ');
    const kind = type === CLUSTERED ? 'CLUSTERED' : 'NONCLUSTERED';
    const isConstraint = primary === '1' || isKey === '1';
    const head =
      isConstraint && !where
        ? `ALTER TABLE ${target} ADD CONSTRAINT ${quoted} ${primary === '1' ? 'PRIMARY KEY' : 'UNIQUE'} ${kind}`
        : words('CREATE', unique === '1' && 'UNIQUE', `${kind} INDEX ${quoted} ON ${target}`);
    const create = words(
      `${head} (${keys.join(', ')})`,
      included.length > 0 && `INCLUDE (${included.join(', ')})`,
      where && `WHERE ${where}`,
      tuningOf(tuning),
      space ? `ON ${grammar.quote(space)}` : '',
    );
    return {
      name: name ?? '',
      drop: isConstraint ? `ALTER TABLE ${target} DROP CONSTRAINT ${quoted}` : `DROP INDEX ${quoted} ON ${target}`,
      create: disabled === '1' ? [create, `ALTER INDEX ${quoted} ON ${target} DISABLE`] : [create],
    };
  });
}

function tuningOf([fill, padded, ignoresDuplicates, rowLocks, pageLocks, compression]: Row): string {
  const options = [
    Number(fill) > 0 && `FILLFACTOR = ${fill}`,
    padded === '1' && 'PAD_INDEX = ON',
    ignoresDuplicates === '1' && 'IGNORE_DUP_KEY = ON',
    rowLocks === '0' && 'ALLOW_ROW_LOCKS = OFF',
    pageLocks === '0' && 'ALLOW_PAGE_LOCKS = OFF',
    /^(?:ROW|PAGE)$/.test(compression ?? '') && `DATA_COMPRESSION = ${compression}`,
  ].filter(Boolean);
  return options.length > 0 ? `WITH (${options.join(', ')})` : '';
}

/** The foreign keys from the column, and those that refer to it or to one of these indexes. */
export async function foreignKeysOn(
  { ask, grammar, table, column }: AffectedColumn,
  indexes: readonly Dependent[],
): Promise<Dependent[]> {
  const id = grammar.objectId(table);
  const named = (object: string): string =>
    `QUOTENAME(OBJECT_SCHEMA_NAME(${object})) + N'.' + QUOTENAME(OBJECT_NAME(${object}))`;
  const rows = await ask(`SELECT k.object_id, COL_NAME(c.parent_object_id, c.parent_column_id),
      COL_NAME(c.referenced_object_id, c.referenced_column_id), k.name, ${named('k.parent_object_id')},
      ${named('k.referenced_object_id')}, IIF(k.parent_object_id = ${id}, 1, 0), IIF(k.referenced_object_id = ${id}, 1, 0),
      (SELECT i.name FROM sys.indexes i WHERE i.object_id = k.referenced_object_id AND i.index_id = k.key_index_id),
      k.delete_referential_action_desc, k.update_referential_action_desc, CAST(k.is_not_trusted AS int),
      CAST(k.is_disabled AS int), CAST(k.is_not_for_replication AS int)
    FROM sys.foreign_keys k JOIN sys.foreign_key_columns c ON c.constraint_object_id = k.object_id
    WHERE ${id} IN (k.parent_object_id, k.referenced_object_id) ORDER BY k.object_id, c.constraint_column_id`);
  return grouped(rows).flatMap((parts) => {
    const [, , , name, child, parent, isChild, isParent, index, onDelete, onUpdate, untrusted, disabled, local] =
      parts[0] as Row;
    const own = parts.map(([, part]) => part ?? '');
    const theirs = parts.map(([, , part]) => part ?? '');
    const has = (names: readonly string[]): boolean => names.some((part) => same(part, column));
    const refersToIt = isParent === '1' && (has(theirs) || indexes.some((one) => one.name === index));
    if (!refersToIt && !(isChild === '1' && has(own))) return [];
    const constraint = `CONSTRAINT ${grammar.quote(name ?? '')}`;
    const create = words(
      `ALTER TABLE ${child}`,
      untrusted === '1' && 'WITH NOCHECK',
      `ADD ${constraint} FOREIGN KEY ${grammar.list(own)} REFERENCES ${parent} ${grammar.list(theirs)}`,
      `ON DELETE ${onDelete?.replace('_', ' ')} ON UPDATE ${onUpdate?.replace('_', ' ')}`,
      local === '1' && 'NOT FOR REPLICATION',
    );
    return {
      name: name ?? '',
      drop: `ALTER TABLE ${child} DROP ${constraint}`,
      create: disabled === '1' ? [create, `ALTER TABLE ${child} NOCHECK ${constraint}`] : [create],
    };
  });
}

/** A computed column could only be made again at the end of its table, which would reorder `SELECT *`. */
export async function refuseComputed({ ask, grammar, table, column }: AffectedColumn): Promise<void> {
  const rows = await ask(
    `SELECT name, definition FROM sys.computed_columns WHERE object_id = ${grammar.objectId(table)}`,
  );
  const [name] = rows.find(([, sql]) => placesOf(sql, column).length > 0) ?? [];
  if (!name) return;
  grammar.unsupported(
    `changing "${column}" while "${name}" is computed from it`,
    `Drop "${name}" first, and add it again afterwards.`,
  );
}

/** The statements that take dependents away, from the last to the first, do the work, and bring them back. */
export function around(dependents: readonly Dependent[], work: readonly string[]): string[] {
  return [...dependents.map(({ drop }) => drop).reverse(), ...work, ...dependents.flatMap(({ create }) => create)];
}

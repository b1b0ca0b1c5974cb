// Takes SHOW CREATE TABLE apart.
import { tableSyntax } from '../../../../runtime/engines/mysql/ddl/table-syntax.js';
import type { Session } from '../../../../runtime/session/session.js';
import { type Clause, type ParsedColumn, parseCreateTable, writeColumn } from '../../../../runtime/sql/create-table.js';
import { indexOfKey, namesIn, sourceOf, split, type Token } from '../../../../runtime/sql/tokens.js';
import type { Fact } from '../../../diff/objects.js';
import { revealHidden, withTrueStrings } from './hidden.js';
import { columnId, type MysqlObject, partId, tableId } from './objects.js';
import { mysqlTokens, opened, withoutIntroducers } from './text.js';

export interface ShownTable {
  readonly name: string;
  readonly sql: string;
  readonly collation: string | undefined;
  /** By column. The text leaves out those that the table's default gives. */
  readonly collations: ReadonlyMap<string, string | undefined>;
}

const expressionFact = (text: string | undefined): Fact => [text, text && withoutIntroducers(text)];

async function columnOf(session: Session, table: ShownTable, column: ParsedColumn): Promise<MysqlObject> {
  const collation = table.collations.get(column.name);
  for (const [at, clause] of column.clauses.entries())
    column.clauses[at] = await withTrueStrings(session, table.name, column.name, clause);
  const isWhole = await revealHidden(session, table.name, column, collation);
  const textOf = (...kinds: string[]): string | undefined =>
    column.clauses.flatMap(({ kind, text }) => (kinds.includes(kind) ? text : [])).join(' ') || undefined;
  // MySQL shows an inherited collation too, and would take it back as the column's own.
  if (!textOf('CHARACTER') && collation === table.collation)
    column.clauses = column.clauses.filter(({ kind }) => kind !== 'COLLATE');
  const named = ['CHARACTER', 'COLLATE', 'GENERATED', 'DEFAULT', 'COMMENT', 'NULL', 'AUTO_INCREMENT', 'INVISIBLE'];
  const others = column.clauses.map(({ kind }) => kind).filter((kind) => !named.includes(kind));
  const [expression, notNull] = [textOf('GENERATED'), textOf('NULL') === 'NOT NULL'];
  const sql = writeColumn(column);
  return {
    id: columnId(table.name, column.name),
    kind: 'column',
    name: `${table.name}.${column.name}`,
    ownName: column.name,
    parent: tableId(table.name),
    table: table.name,
    sql,
    facts: {
      name: [column.name],
      type: [column.type],
      collation: [collation],
      nullability: [notNull ? 'NOT NULL' : 'NULL'],
      expression: expressionFact(expression),
      default: expressionFact(textOf('DEFAULT')),
      counter: [textOf('AUTO_INCREMENT')],
      visibility: [textOf('INVISIBLE')],
      comment: [textOf('COMMENT')],
      attributes: [textOf(...others)],
    },
    holdsData: !expression,
    required: notNull && !textOf('DEFAULT', 'GENERATED', 'AUTO_INCREMENT'),
    obstacle: isWhole
      ? undefined
      : 'a ? in it may stand for a character such as an emoji. To read it, this user needs CREATE TEMPORARY TABLES.',
  };
}

function referenceOf(tokens: readonly Token[]): MysqlObject['references'] {
  const [table, list] = tokens.slice(indexOfKey(tokens, 'REFERENCES') + 1);
  return table && list?.kind === 'group' ? { table: table.text, columns: namesIn(list.items) } : undefined;
}

function constraintOf(table: string, { kind: word, text, name, tokens = [], columns }: Clause): MysqlObject {
  const part = (kind: string, ownName: string, definition: Fact): MysqlObject => ({
    id: partId(kind, table, ownName),
    kind,
    name: `${ownName} on ${table}`,
    ownName,
    parent: tableId(table),
    table,
    sql: text,
    columns,
    facts: { definition },
  });
  if (word === 'CHECK') return part('check', name ?? '', expressionFact(text));
  if (word === 'PERIOD') return part('period', tokens[2]?.text ?? '', [text]);
  if (word === 'REFERENCES') {
    // Both mean what no action means, and the server shows them or not by how the key was added.
    const meaning = text.replace(/ ON (DELETE|UPDATE) (RESTRICT|NO ACTION)/g, '');
    return { ...part('foreign key', name ?? '', [text, meaning]), references: referenceOf(tokens) };
  }
  if (word === 'PRIMARY') return part('index', 'PRIMARY', [text]);
  const own = tokens.find(({ kind }) => kind === 'name');
  const rest = withoutIntroducers(text.slice((own?.end ?? 0) - (tokens[0]?.start ?? 0)));
  const meaning = `${word}${rest.replace(/\s+/g, (space) => (rest.includes("'") ? space : ' '))}`;
  return { ...part('index', own?.text ?? '', [text, meaning]), signature: partId('index', table, meaning) };
}

/** Where the server puts a table by itself. */
const usualTablespace = / *\bTABLESPACE (= )?`innodb_(system|file_per_table)`/g;

/** Each option as the clause that sets it, by its name. */
function optionsOf(text: string): Map<string, string> {
  const tokens = mysqlTokens(text);
  const options = new Map<string, string>();
  for (let at = 0; at < tokens.length; ) {
    const rest = tokens.slice(at);
    const first = rest[0]?.key ?? '';
    const fixed = { PARTITION: rest.length, WITH: 3, TABLESPACE: 2, STORAGE: 2 }[first];
    const run = rest.slice(0, fixed ?? (indexOfKey(rest, '=') + 2 || rest.length));
    const name = fixed ? first : sourceOf(text, split(run, '=')[0] ?? []);
    options.set({ PARTITION: 'partitioning', WITH: 'versioning' }[name] ?? name, sourceOf(text, run));
    at += run.length;
  }
  options.delete('AUTO_INCREMENT');
  return options;
}

/** The table, and then its parts in the server's order. */
export async function tableObjects(session: Session, table: ShownTable): Promise<MysqlObject[]> {
  const { name } = table;
  const parsed = parseCreateTable(opened(table.sql), tableSyntax);
  const options = optionsOf(parsed.options.replace(usualTablespace, ''));
  const sql = [...options].map(([option, text]) => (option === 'partitioning' ? '\n' : ' ') + text).join('');
  const charset = [options.get('DEFAULT CHARSET'), options.get('COLLATE')].filter(Boolean).join(' ');
  for (const option of ['DEFAULT CHARSET', 'COLLATE']) options.delete(option);
  const facts = {
    ...Object.fromEntries([...options].map(([option, text]): [string, Fact] => [option, [text]])),
    collation: [charset, table.collation],
    columns: [parsed.columns.map(({ written }) => written).join(', ')],
  } as const;
  const objects: MysqlObject[] = [
    { id: tableId(name), kind: 'table', name, ownName: name, sql, facts, holdsData: true },
  ];
  for (const column of parsed.columns) objects.push(await columnOf(session, table, column));
  for (const clause of parsed.constraints) {
    const { ownName } = constraintOf(name, clause);
    objects.push(constraintOf(name, await withTrueStrings(session, name, ownName, clause)));
  }
  return objects;
}

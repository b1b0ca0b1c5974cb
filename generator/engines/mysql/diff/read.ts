// Reads all that SHOW CREATE gives, but for definers, counters and the name of the database.
import { askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import { flatten, isName, type Token } from '../../../../runtime/sql/tokens.js';
import type { Inventory } from '../../../diff/objects.js';
import { compareText, groupBy } from '../../../model/lookup.js';
import { messageOf, Problem } from '../../../problem.js';
import { columnId, type MysqlObject, tableId, textLiteral } from './objects.js';
import { withoutDatabase } from './qualifiers.js';
import { reachThrough } from './reach.js';
import { tableObjects } from './read-table.js';
import { mysqlServer } from './scratch.js';
import { endsInString, mysqlTokens, withoutDefiner } from './text.js';

interface Reader {
  readonly session: Session;
  /** The rows in the order of their first column, with an empty text for NULL. */
  list(sql: string): Promise<string[][]>;
  /** The definition, which is in the column at `place`. */
  show(kind: string, name: string, place: number): Promise<string>;
}

/** Line ends depend on where a script was checked out, and the quotes around a program's name on its sql_mode. */
const comparable = (sql: string): string =>
  sql.replaceAll('\r\n', '\n').replace(/^(CREATE (?:AGGREGATE )?[A-Z]+ )"([^"]*)"/, '$1`$2`');

function standalone(kind: string, name: string, sql: string, meaning = sql): MysqlObject {
  return {
    id: `${kind} ${JSON.stringify(name)}`,
    kind,
    name,
    ownName: name,
    sql,
    facts: { definition: [sql, comparable(meaning)] },
  };
}

/** The catalog also has no columns for a view whose definer is gone, which is sound. */
async function isBroken(session: Session, view: string, looksSound: boolean): Promise<boolean> {
  if (looksSound) return false;
  return await askOwn(session, `SELECT 1 FROM ${backQuoted(view)} LIMIT 0`).then(
    () => false,
    (error) => /references invalid|doesn't exist/.test(messageOf(error)),
  );
}

async function readTables({ session, list, show }: Reader): Promise<MysqlObject[]> {
  const tables =
    await list(`SELECT table_name, table_type, table_collation, table_comment FROM information_schema.tables
    WHERE table_schema = DATABASE() AND table_name <> 'tablewright_migrations' AND table_type <> 'TEMPORARY'`);
  const columns = groupBy(
    await list(`SELECT table_name, column_name, collation_name FROM information_schema.columns
      WHERE table_schema = DATABASE()`),
    ([table]) => table,
  );
  const objects: MysqlObject[] = [];
  for (const [name = '', type, collation, comment = ''] of tables) {
    if (type === 'SEQUENCE') objects.push(standalone('sequence', name, await show('SEQUENCE', name, 1)));
    else if (type === 'VIEW') {
      const obstacle = (await isBroken(session, name, columns.has(name) && !comment.includes('references invalid')))
        ? 'it uses a table, column or function that does not exist. Repair the view, or drop it.'
        : undefined;
      objects.push({ ...standalone('view', name, await show('VIEW', name, 1)), obstacle });
    } else {
      const collations = new Map(columns.get(name)?.map(([, column = '', own]) => [column, own || undefined]));
      objects.push(
        ...(await tableObjects(session, { name, sql: await show('TABLE', name, 1), collation, collations })),
      );
    }
  }
  return objects;
}

async function readRoutines({ list, show }: Reader): Promise<MysqlObject[]> {
  const objects: MysqlObject[] = [];
  for (const [
    ,
    name = '',
    type = '',
    mode,
  ] of await list(`SELECT CONCAT(routine_type, ', ', routine_name), routine_name, routine_type, sql_mode
    FROM information_schema.routines WHERE routine_schema = DATABASE()`))
    objects.push({ ...standalone(type.toLowerCase(), name, await show(type, name, 2)), mode });
  return objects;
}

/** Renaming or dropping a column leaves the triggers that use it as they are. */
function lostColumnIn(sql: string, table: string, known: ReadonlySet<string>): string | undefined {
  const tokens = flatten(mysqlTokens(sql));
  const words = (at: number): string =>
    tokens
      .slice(at, at + 2)
      .map(({ key }) => key)
      .join('');
  const isLost = ({ text }: Token, at: number): boolean =>
    at > 1 && /^(NEW|OLD)\.$/.test(words(at - 2)) && !known.has(columnId(table, text));
  const lost = tokens.filter((token, at) => isName(token) && isLost(token, at))[0];
  return lost && `it uses the column ${lost.text}, which does not exist. Repair the trigger, or drop it.`;
}

async function readTriggers({ list, show }: Reader, tables: readonly MysqlObject[]): Promise<MysqlObject[]> {
  const rows =
    await list(`SELECT trigger_name, event_object_table, action_timing, event_manipulation, action_order, sql_mode
    FROM information_schema.triggers WHERE trigger_schema = DATABASE() AND event_object_table <> 'tablewright_migrations'`);
  const known = new Set(tables.map(({ id }) => id));
  const objects: MysqlObject[] = [];
  for (const [name = '', table = '', timing, event, position, mode] of rows.sort(
    (a, b) => Number(a[4]) - Number(b[4]),
  )) {
    const sql = await show('TRIGGER', name, 2);
    const orderAt = mysqlTokens(sql).find(({ key }, at, all) => key === 'ROW' && all[at - 1]?.key === 'EACH')?.end;
    // MariaDB keeps the head of a trigger as it was typed.
    const trigger = standalone('trigger', name, sql, sql.slice(orderAt).trim());
    const facts = {
      ...trigger.facts,
      event: [`${timing} ${event} ON ${backQuoted(table)}`],
      position: [position],
    } as const;
    objects.push({
      ...trigger,
      name: `${name} on ${table}`,
      parent: tableId(table),
      table,
      facts,
      mode,
      orderAt,
      obstacle: lostColumnIn(sql, table, known),
    });
  }
  return objects;
}

async function readEvents({ session, list, show }: Reader, others: readonly MysqlObject[]): Promise<MysqlObject[]> {
  const rows = await list(
    'SELECT event_name, sql_mode, time_zone FROM information_schema.events WHERE event_schema = DATABASE()',
  );
  if (rows.length === 0) return [];
  const reachOf = reachThrough(others, await mysqlServer.locate(session));
  const objects: MysqlObject[] = [];
  for (const [name = '', mode, zone] of rows) {
    const sql = await show('EVENT', name, 3);
    // It could start to run as soon as it is tried in the scratch database.
    const reach = reachOf(sql);
    const obstacle = reach && `it ${reach}, so it is not safe to try. Change it by hand.`;
    // Without STARTS, the server fills in the time of creation.
    objects.push({ ...standalone('event', name, sql, sql.replace(/ STARTS '[^']*'/, '')), mode, zone, obstacle });
  }
  return objects;
}

/** A script is always split as if a backslash escaped. */
function withBackslashObstacle(object: MysqlObject): MysqlObject {
  if (!object.mode?.includes('NO_BACKSLASH_ESCAPES') || !endsInString(object.sql)) return object;
  return {
    ...object,
    obstacle: 'a string in it ends in a backslash, which a migration cannot contain. Write that as CHAR(92).',
  };
}

/** They decide how the server prints a definition. */
const printing = {
  sql_mode: '',
  sql_quote_show_create: '1',
  time_zone: '+00:00',
  character_set_client: 'utf8mb4',
  character_set_results: 'utf8mb4',
  collation_connection: 'utf8mb4_general_ci',
};

function setting(values: readonly (string | null | undefined)[]): string {
  const constant = (value: string | null | undefined): string =>
    typeof value !== 'string' ? 'NULL' : /^\d+$/.test(value) ? value : textLiteral(value);
  // Under MariaDB's EMPTY_STRING_IS_NULL, only 0 stands for no mode.
  return `SET ${Object.keys(printing)
    .map((name, at) => `${name} = ${constant(values[at] === '' ? '0' : values[at])}`)
    .join(', ')}`;
}

export function readMysqlObjects(given: Session): Promise<Inventory<MysqlObject>> {
  return given.exclusive(async (session) => {
    const variables = Object.keys(printing).map((name) =>
      name === 'sql_quote_show_create' ? `@@${name} + 0` : `@@${name}`,
    );
    const [[home, ...usual] = []] = await askOwn(session, `SELECT DATABASE(), ${variables.join(', ')}`);
    if (!home) throw new Problem('The URL names no database. Add its name, as in mysql://host/shop.', 2);
    const reader: Reader = {
      session,
      list: async (sql) =>
        (await askOwn(session, sql))
          .map((row) => row.map((value) => value ?? ''))
          .sort(([a = ''], [b = '']) => compareText(a, b)),
      async show(kind, name, place) {
        const sql = (await askOwn(session, `SHOW CREATE ${kind} ${backQuoted(name)}`))[0]?.[place];
        if (sql) return withoutDatabase(withoutDefiner(sql), home).replace(/[\s;]+$/, '');
        throw new Problem(
          `This user may not read the definition of ${kind.toLowerCase()} ${name}. Connect as its definer.`,
        );
      },
    };
    await askOwn(session, setting(Object.values(printing)));
    try {
      const tables = await readTables(reader);
      const objects = [...tables, ...(await readRoutines(reader)), ...(await readTriggers(reader, tables))];
      return { home, objects: [...objects, ...(await readEvents(reader, objects))].map(withBackslashObstacle) };
    } finally {
      await askOwn(session, setting(usual));
    }
  });
}

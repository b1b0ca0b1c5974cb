import { plainValue } from '../../codecs/table.js';
import { InvalidQueryError } from '../../core/errors.js';
import { ignore } from '../../core/values.js';
import { typeOfDeclared } from '../../engines/sqlite/declared-types.js';
import { hostedSyntax } from '../../engines/sqlite/hosted.js';
import { sqlite } from '../../engines/sqlite/index.js';
import { sqliteLexicalRules } from '../../engines/sqlite/lexical-rules.js';
import { sqliteScript } from '../../engines/sqlite/scripts.js';
import type { ConnectionConfig } from '../../session/connect/config.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import type { ServerError } from '../../session/engine.js';
import { convertBinds } from '../../session/errors.js';
import type { Statement } from '../../session/session.js';
import { type Begin, beginWith } from '../../session/transactions/begin.js';
import { scan } from '../../sql/scanner.js';
import { driverLabel } from './connection.js';
import type { DriverDefinition, DriverStatement, DriverValue } from './contract.js';
import { limitedEngine } from './limited.js';
import { type Protocol, plainStatement } from './protocol.js';

/** A package binds every number as a float, which would store 5 in a TEXT column as '5.0'. */
function exactBind(value: unknown): DriverValue {
  if (typeof value === 'string' || typeof value === 'bigint') return value;
  const bind = plainValue(value);
  return (Number.isSafeInteger(bind) ? BigInt(bind as number) : bind) as DriverValue;
}

function numberOrText(bind: DriverValue): DriverValue {
  if (typeof bind !== 'bigint') return bind;
  if (BigInt.asIntN(64, bind) !== bind) throw new InvalidQueryError('SQLite takes integers that fit in 64 bits.');
  return Number.isSafeInteger(Number(bind)) ? Number(bind) : String(bind);
}

/** For a package without bigints, each integer is cast back. The plus takes away the cast's affinity. */
function withCastIntegers({ sql, binds, kind }: Statement): DriverStatement {
  const exact = convertBinds(binds, exactBind);
  let text = sql;
  if (exact.some((bind) => typeof bind === 'bigint')) {
    let last = 0;
    const cast = (mark: string, number: string): string => {
      const position = number ? Number(number) : last + 1;
      last = Math.max(last, position);
      return typeof exact[position - 1] === 'bigint' ? `(+CAST(${mark} AS INTEGER))` : mark;
    };
    text = '';
    for (const piece of scan(sql, sqliteLexicalRules))
      text += piece.kind === 'code' ? piece.text.replace(/\?(\d*)/g, cast) : piece.text;
  }
  return { sql: text, binds: exact.map(numberOrText), kind: kind === 'ddl' ? 'raw' : kind };
}

const constraints: Readonly<Record<string, string>> = { UNIQUE: 'UNIQUE', 'NOT NULL': 'NOTNULL', CHECK: 'CHECK' };

/** Hosts wrap SQLite's message in words of their own, and several pass on no code. */
function readError(error: Error): ServerError | undefined {
  const { message } = error;
  const named = /SQLITE_\w+/.exec(`${(error as { code?: unknown }).code} ${message}`)?.[0];
  if (
    !named &&
    /fetch|network|socket|connect|closed|HTTP|ECONN/i.test(message) &&
    !/^no such|constraint failed/.test(message)
  )
    return undefined;
  const own = message
    .replace(/^(?:(?:D1_\w+|SQLITE_\w+|SQLite error|sqlite3 result code \d+|Error): )+/, '')
    .replace(/(?: at offset \d+)?: SQLITE_\w+(?: \(extended: \w+\))?$/, '');
  const kind = constraints[/^(.*?) constraint failed/.exec(own)?.[1] ?? ''];
  const cause = own === message ? error : new Error(own, { cause: error });
  return { cause, code: kind ? `SQLITE_CONSTRAINT_${kind}` : (named ?? '') };
}

/** A pragma could stay behind on a connection of the package's pool, so the driver is told of `readOnly` instead. */
const beginInCallback: Begin = (run, options, nesting) =>
  options.readOnly ? beginWith(run, ['BEGIN READ ONLY'], nesting) : sqlite.begin(run, options, nesting);

/** A package may bind bigints even where it returns none. Its integers then need no casts. */
export function sqliteProtocol(
  definition: DriverDefinition,
  { setup, readOnly }: ConnectionConfig,
  bindsBigints = definition.limits?.bigints !== false,
): Protocol {
  const label = driverLabel(definition);
  if (setup?.zone)
    badConfig(`${label} cannot have a "timeZone", which needs user-defined functions in SQLite. Remove it.`);
  if (setup) badConfig(`${label} cannot have "sessionSettings". Set the pragmas through its own package.`);
  if (readOnly) badConfig(`${label} cannot be opened "readOnly". Remove the option.`);
  const bigints = definition.limits?.bigints !== false;
  const usual = {
    ...sqlite,
    infoSql: `SELECT sqlite_version(), 'main', NULL`,
    hasOneConnection: !definition.batch && (definition.poolSize ?? 1) === 1,
    ...(definition.transaction && { begin: beginInCallback }),
  };
  return {
    engine: limitedEngine(usual, definition, hostedSyntax(bigints, Boolean(definition.batch))),
    script: sqliteScript,
    placeholder: () => '?',
    toBind: bindsBigints ? exactBind : (value) => numberOrText(exactBind(value)),
    prepare(statement) {
      if (statement.sql.includes('\0'))
        throw new InvalidQueryError('SQLite stops reading SQL at the character U+0000. Remove it, or use a parameter.');
      return bindsBigints ? undefined : withCastIntegers(statement);
    },
    fieldsOf:
      ({ names, types }) =>
      () =>
        names.map((name, at) => ({ name, type: typeOfDeclared(types?.[at] ? String(types[at]) : null) })),
    readError,
    /** ON CONFLICT ROLLBACK ends the transaction, and only then can another begin. */
    async stateAfter(_error, _sql, sender) {
      const began = await sender.send(plainStatement('BEGIN')).catch(ignore);
      if (began) await sender.send(plainStatement('ROLLBACK'));
      // A driver's own transaction may have noticed, and then refuses every statement.
      const usable =
        !began && (!definition.transaction || (await sender.send(plainStatement('SELECT 1')).catch(ignore)));
      return usable ? 'open' : 'idle';
    },
    fallback: ({ sql }) =>
      sql === usual.infoSql
        ? { rows: [['', 'main', null]], names: ['version', 'database', 'user'], count: 0 }
        : undefined,
  };
}

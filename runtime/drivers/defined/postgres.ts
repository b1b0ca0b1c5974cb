import { toHex } from '../../codecs/bytes.js';
import { writeJson } from '../../codecs/table.js';
import { InvalidQueryError } from '../../core/errors.js';
import { isBytes } from '../../core/values.js';
import { plainPostgres } from '../../engines/postgres/codecs.js';
import { endsPostgresSession } from '../../engines/postgres/errors.js';
import { postgres } from '../../engines/postgres/index.js';
import { postgresLexicalRules } from '../../engines/postgres/lexical-rules.js';
import { TypeCatalog } from '../../engines/postgres/result-types.js';
import { postgresScript } from '../../engines/postgres/scripts.js';
import { fixedSettings } from '../../engines/postgres/settings.js';
import { randomId } from '../../platform/host.js';
import { checkSettings, type SessionSetup } from '../../session/connect/setup.js';
import type { ServerError } from '../../session/engine.js';
import { convertBinds } from '../../session/errors.js';
import type { Field, Statement } from '../../session/session.js';
import { codeOf, leadingWords } from '../../session/sql-text.js';
import type { DriverStatement } from './contract.js';
import { limitedEngine } from './limited.js';
import { openSqlCursor } from './postgres-cursor.js';
import { TransactionSettings } from './postgres-settings.js';
import { type ProtocolFor, plainStatement, type Sender } from './protocol.js';

function toText(value: unknown): string | null {
  if (typeof value === 'string') return value;
  const bind = plainPostgres(value);
  if (isBytes(bind)) return `\\x${toHex(bind)}`;
  return bind === null ? null : String(bind);
}

/** A list is an array or JSON, and only the server knows which. */
async function withLists({ sql, binds, kind }: Statement, sender: Sender): Promise<DriverStatement> {
  const name = `tw_${randomId().replaceAll('-', '')}`;
  const [, described] = await sender.sendAll(
    [
      `PREPARE ${name} AS ${sql}`,
      `SELECT type::text FROM pg_catalog.pg_prepared_statements, pg_catalog.unnest(parameter_types) type WHERE name = '${name}'`,
      `DEALLOCATE ${name}`,
    ].map(plainStatement),
  );
  const isJson = (at: number): boolean => /^jsonb?$/.test(String(described?.rows[at]?.[0]));
  const converted = convertBinds(binds, (value, at) =>
    Array.isArray(value) && isJson(at) ? writeJson(value) : toText(value),
  );
  return { sql, binds: converted, kind: kind === 'ddl' ? 'raw' : kind };
}

/** The packages spell the fields of an error in two ways. */
function readError(cause: Error): ServerError | undefined {
  const said = cause as Error & Record<string, string | undefined>;
  const { code = '', severity, detail } = said;
  if (!/^[\dA-Z]{5}$/.test(code) || !/\d/.test(code) || endsPostgresSession(code, severity)) return undefined;
  const named = (field: string): string | undefined => said[field] ?? said[`${field}_name`];
  return { cause, code, table: named('table'), column: named('column'), constraint: named('constraint'), detail };
}

const catalogs = new WeakMap<object, TypeCatalog>();

export const postgresProtocol: ProtocolFor = (definition, config) => {
  checkSettings(config.setup, fixedSettings(config.schema));
  const catalog = catalogs.get(definition.handle ?? definition) ?? new TypeCatalog();
  catalogs.set(definition.handle ?? definition, catalog);
  const own = new TransactionSettings(config, config.setup);
  const hasOneConnection = definition.transaction !== undefined && (definition.poolSize ?? 1) === 1;
  const others = new WeakMap<object, TransactionSettings>();
  return {
    engine: limitedEngine({ ...postgres, hasOneConnection }, definition),
    script: postgresScript,
    atomicScripts: true,
    get version() {
      return own.version;
    },
    placeholder: (position) => `$${position}`,
    toBind: toText,
    prepare(statement, sender) {
      if (
        statement.kind === 'raw' &&
        /^copy\b.*\b(?:from\s+stdin|to\s+stdout)\b/is.test(codeOf(statement.sql, postgresLexicalRules).trim())
      )
        throw new InvalidQueryError('A raw COPY cannot use STDIN or STDOUT. Use bulkInsert() or stream().');
      const describable = (): boolean =>
        /^(select|insert|update|delete|with|values|merge)\b/.test(leadingWords(statement.sql));
      return statement.binds.some(Array.isArray) && describable() ? withLists(statement, sender) : undefined;
    },
    fieldsOf({ names, types }, sender, selfTyped) {
      const columns = (): { name: string; dataTypeID: number; dataTypeModifier: number }[] =>
        names.map((name, at) => ({ name, dataTypeID: Number(types?.[at] ?? 25), dataTypeModifier: -1 }));
      let fields: readonly Field[] | undefined;
      const known = (): readonly Field[] => (fields ??= catalog.fieldsOf(columns())());
      if (selfTyped || catalog.knows(columns())) return known;
      const ask = async (sql: string, binds: unknown[]): Promise<unknown[][]> =>
        (await sender.send({ sql, binds: binds.map(toText), kind: 'raw' })).rows;
      return catalog.learn(columns(), ask).then(() => known);
    },
    readError,
    stateAfter: (_, sql) => (/^(commit|end)\b/.test(leadingWords(sql)) ? 'idle' : 'failed'),
    settingsOf(setup: SessionSetup | undefined) {
      if (setup === config.setup) return own;
      const settings = others.get(setup ?? own) ?? new TransactionSettings(config, setup);
      others.set(setup ?? own, settings);
      return settings;
    },
    modeOf: (begin) => (/^BEGIN \w/.test(begin) ? begin.replace('BEGIN', 'SET TRANSACTION') : undefined),
    openCursor: openSqlCursor,
  };
};

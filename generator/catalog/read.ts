import { TablewrightError } from '../../runtime/core/errors.js';
import { suggest } from '../../runtime/core/names.js';
import { engineOf, kindThatOpens, openSession } from '../../runtime/drivers/open.js';
import type { ConnectOptions, ConnectSource } from '../../runtime/session/connect/options.js';
import type { Session } from '../../runtime/session/session.js';
import type { GeneratorEngine } from '../engines/engine.js';
import { generatorEngineOf } from '../engines/registry.js';
import type { SchemaModel } from '../model/schema.js';
import { messageOf, Problem, type Warn } from '../problem.js';
import type { CatalogRequest, Repair, ViewQuery } from './reader.js';

function plain(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  return value instanceof Uint8Array ? Buffer.from(value).toString() : value;
}

export function askersOf(session: Session): Pick<CatalogRequest, 'ask' | 'describe'> {
  return {
    async ask<Row>(sql: string, binds: readonly unknown[] = []) {
      const result = await session.run({ sql, binds, kind: 'raw' });
      const names = result.fields().map((field) => field.name);
      return result.rows.map((values) => {
        const row: Record<string, unknown> = {};
        for (const [at, name] of names.entries()) row[name] = plain(values[at]);
        return row as Row;
      });
    },
    describe: async (sql) => (await session.run({ sql, binds: [], kind: 'raw' })).fields(),
  };
}

const commonRepairs: readonly Repair[] = [
  [/password|access denied|login failed|role .* does not exist/i, 'Check the user, password and database in the URL.'],
  [/database .* does not exist|unknown database/i, 'Check the name of the database in the URL.'],
  [/ssl|tls|certificate/i, 'Check sslmode in the URL.'],
  [
    /ECONN|ENOTFOUND|EAI_AGAIN|UNREACH|time.?out|timed out/i,
    'Check the host and port, and that the server is running.',
  ],
];

function withRepair(error: unknown, repairs: readonly Repair[]): unknown {
  if (!(error instanceof TablewrightError) || error.cause === undefined || error.code === 'INVALID_CONFIG')
    return error;
  const [, repair] = repairs.find(([pattern]) => pattern.test(`${messageOf(error.cause)} ${error.message}`)) ?? [];
  return repair ? new Problem(`${error.message.replace(/\.$/, '')}. ${repair}`) : error;
}

/** Opens a connection for one reading. */
async function reading<T>(
  source: ConnectSource,
  driverOptions: ConnectOptions['driverOptions'],
  work: (engine: GeneratorEngine, askers: Pick<CatalogRequest, 'ask' | 'describe'>) => Promise<T>,
): Promise<T> {
  const rules = generatorEngineOf({ engine: engineOf(source) });
  const kind = kindThatOpens(source);
  const isUsualUrl = typeof source === 'string' && !kind;
  if (typeof source === 'string' && kind?.isMissing?.(source))
    throw new Problem(`There is no database at ${source}. Check the path, or run your migrations first.`);
  // A driver without interactive transactions gets the transaction's settings with each statement.
  const own = isUsualUrl ? rules.connectOptions : { sessionSettings: rules.transaction?.settings };
  const session = openSession(source, { driverOptions, ...own });
  try {
    const read = (on: Session): Promise<T> => work(rules, askersOf(on));
    return await (rules.transaction && session.sessionless !== 'batch'
      ? session.transaction(read, rules.transaction)
      : read(session));
  } catch (error) {
    throw withRepair(error, [...(rules.repairs ?? []), ...commonRepairs]);
  } finally {
    await session.close();
  }
}

/** Reads all that the user may see of the schemas, and changes nothing. */
export async function readDatabase(
  source: ConnectSource,
  schemas: readonly string[],
  warn: Warn,
  driverOptions?: ConnectOptions['driverOptions'],
): Promise<SchemaModel> {
  const catalog = await reading(source, driverOptions, (engine, askers) =>
    engine.readCatalog({ ...askers, schemas, warn }),
  );
  const { schemas: known, ownDatabase, ...model } = catalog;
  const unknown = schemas.find((schema) => !known.includes(schema));
  if (unknown !== undefined) throw new Problem(`There is no schema "${unknown}".${suggest(unknown, known)}`);
  const [first = model.connectionSchema] = schemas;
  return { ...model, defaultSchema: first === ownDatabase ? '' : first };
}

/** Reads the queries of the views, which the model does not keep. */
export function readViewQueries(
  source: ConnectSource,
  schemas: readonly string[],
  driverOptions: ConnectOptions['driverOptions'],
): Promise<ViewQuery[]> {
  return reading(source, driverOptions, (engine, { ask }) => engine.readViewQueries(ask, schemas));
}

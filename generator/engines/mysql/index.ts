import type { GeometryColumn } from '../../../runtime/codecs/geojson.js';
import { geometryKinds } from '../../../runtime/codecs/wkb.js';
import type { TextIndex } from '../../../runtime/core/definition.js';
import { mysqlLexicalRules } from '../../../runtime/engines/mysql/lexical-rules.js';
import { backQuoted } from '../../../runtime/sql/quoting.js';
import type { Limits } from '../../../templates/input.js';
import { findInDefaults, schemasToCreate } from '../../ddl/prerequisites.js';
import { commonTypeMethods, portableCall } from '../../ddl/types.js';
import { groupBy } from '../../model/lookup.js';
import type { SqlType, TableModel } from '../../model/schema.js';
import { firstFew, type Warn } from '../../problem.js';
import { type GeneratorEngine, type NamedTables, usualEngine } from '../engine.js';
import { readMysql } from './catalog.js';
import { viewsStatement } from './statements.js';
import { isSpatial } from './types.js';

/** How MariaDB writes a default that draws on a sequence. */
const sequenceCall = /\bnextval\((`(?:[^`]|``)+`)\)/g;

function mysqlLimits(type: SqlType): Limits {
  if (type.native === 'year') return { min: 0n, max: 2155n, skippedYears: { from: 100, to: 1900 } };
  if (type.native === 'timestamp') return { unixTimeBits: 31 };
  return { ...usualEngine.limitsOf(type), mayBeShorter: type.family === 'vector' };
}

function mariadbLimits(type: SqlType): Limits {
  // Newer servers count the seconds without a sign.
  if (type.native === 'timestamp') return { unixTimeBits: 32 };
  return { ...mysqlLimits(type), mayBeShorter: false };
}

/** WordPress and its contemporaries mark "no time" so, and the first read of such a row would fail. */
function warnOfZeroDefaults(tables: NamedTables, warn: Warn): void {
  const places = [...tables].flatMap(([table, { key, columns }]) =>
    table.columns.flatMap(({ name, default: initial }) => {
      const { type, as, zeroDates } = columns.get(name)?.definition ?? {};
      const fails = type === 'timestamp' && !as && !zeroDates && initial?.value?.startsWith('0000-00-00');
      return fails ? `${key}.${name}` : [];
    }),
  );
  if (places.length === 0) return;
  const some = firstFew(places, 1);
  warn(`The default of ${some} is a zero timestamp, which is not a valid Date. Set zeroDates: 'null' in the config.`);
}

/** The storage engines of MySQL and MariaDB that keep each row as it is written, whatever happens next. */
const withoutTransactions = /^(MyISAM|MRG_MyISAM|Aria|MEMORY|CSV|ARCHIVE|FEDERATED|CONNECT|Mroonga)$/i;

function warnOfStorage(tables: NamedTables, warn: Warn): void {
  const affected = [...tables].filter(([{ storage = '' }]) => withoutTransactions.test(storage));
  for (const [storage, group] of groupBy(affected, ([table]) => table.storage)) {
    const names = group.map(([, { key }]) => key);
    warn(
      `${storage} has no transactions, so a rollback or a failed createMany keeps the rows already written to ${firstFew(names, 5)}. To change that, run: ALTER TABLE … ENGINE = InnoDB`,
    );
  }
}

function geometryOf({ native, srid }: SqlType): GeometryColumn | undefined {
  const kind = geometryKinds.find((one) => one.toLowerCase() === native.replace('geomc', 'geometryc'));
  return isSpatial(native) ? { form: 'prefixed', srid, kind } : undefined;
}

function textIndexesOf({ indexes, storage }: TableModel): TextIndex[] {
  // MyISAM and Aria have a longer minimum than InnoDB.
  return indexes
    .filter(({ method }) => method === 'fulltext')
    .map(({ parts }) => ({ columns: parts.map(({ column = '' }) => column), shortest: storage ? 4 : undefined }));
}

/** `words` go between a geometry's type and its SRID. */
function typeCallWith(words: string): GeneratorEngine['typeCall'] {
  return ({ type }) =>
    type.srid === undefined
      ? portableCall(type, commonTypeMethods)
      : ['column', `${type.declared} ${words}${type.srid}`];
}

export const mysqlGenerator: GeneratorEngine = {
  ...usualEngine,
  lexicalRules: mysqlLexicalRules,
  quotesCatalogNames: true,
  readCatalog: readMysql,
  readViewQueries: (ask, schemas) => ask(viewsStatement(schemas.length), schemas),
  repairs: [[/RSA public key/i, 'Add ?sslmode=require to the URL. Check the user, password and database in it too.']],
  hasZeroDates: true,
  needsKeyDefaults: true,
  needsLength: ({ native, bytes }) => native === 'bit' && bytes === true,
  limitsOf: mysqlLimits,
  warnOfTables(tables, warn) {
    warnOfZeroDefaults(tables, warn);
    warnOfStorage(tables, warn);
  },
  quoteName: backQuoted,
  textIndexesOf,
  geometryOf(type) {
    const column = geometryOf(type);
    return column && { ...column, degrees: column.srid === 4326 || undefined };
  },
  typeCall: typeCallWith('SRID '),
  prerequisitesOf: (model) => [
    ...schemasToCreate(model).map((schema) => `CREATE SCHEMA IF NOT EXISTS ${backQuoted(schema)}`),
    ...findInDefaults(model, sequenceCall).map((name) => `CREATE SEQUENCE IF NOT EXISTS ${name}`),
  ],
  facts: { adapter: 'mysql' },
};

export const mariadbGenerator: GeneratorEngine = {
  ...mysqlGenerator,
  limitsOf: mariadbLimits,
  statedCollation(column, table) {
    const collation = column.collation ?? table.collation;
    return collation && /^(?!utf8mb4_)[a-z\d]+_\w+$/.test(collation) ? collation : undefined;
  },
  geometryOf,
  typeCall: typeCallWith('REF_SYSTEM_ID='),
};

import { type Token, tokenize, unwrap } from '../../runtime/sql/tokens.js';
import type { GeneratorEngine } from '../engines/engine.js';
import { generatorEngineOf } from '../engines/registry.js';
import { qualify } from '../model/lookup.js';
import type {
  CheckModel,
  ColumnModel,
  DefaultModel,
  DomainModel,
  ForeignKeyModel,
  IndexModel,
  KeyModel,
  RoutineModel,
  SchemaModel,
  SqlType,
  TableModel,
} from '../model/schema.js';
import { readLabels } from '../sql/constants.js';
import type { ComparedFacts, Fact } from './objects.js';

/** Equal for two spellings of one type. */
function typeMeaning(type: SqlType, engine: GeneratorEngine): string {
  return JSON.stringify(engine.typeIdentity(type));
}

/** The name of a character set before a string, as in `_utf8mb4'a'`. */
function isIntroducer(token: Token, next: Token | undefined): boolean {
  return next?.kind === 'string' && /^_\w+$/.test(token.key);
}

function tokensMeaning(tokens: readonly Token[], engine: GeneratorEngine): string {
  return unwrap(tokens)
    .filter((token, at, all) => !isIntroducer(token, all[at + 1]))
    .map(({ kind, text, items }) => {
      if (kind === 'group') return `(${tokensMeaning(items, engine)})`;
      return kind === 'string' || (kind === 'name' && engine.caseSensitiveNames)
        ? JSON.stringify(text)
        : text.toLowerCase();
    })
    .join(' ');
}

/** Equal for SQL that differs only in spacing, comments, case, quotes around names or outer parentheses. */
function sqlMeaning(sql: string | undefined, engine: GeneratorEngine): string | undefined {
  if (sql === undefined) return undefined;
  const labels = readLabels(sql, engine.lexicalRules);
  return labels
    ? JSON.stringify([labels.column, labels.values.toSorted()])
    : tokensMeaning(tokenize(sql, engine.lexicalRules), engine);
}

function withoutTrailingZeros(number: string): string {
  return number.replace(/^(-?\d+)(?:\.0*|(\.\d*[1-9])0*)$/, '$1$2');
}

function defaultMeaning(initial: DefaultModel | undefined, type: SqlType, engine: GeneratorEngine): string | undefined {
  if (initial?.now) return 'now';
  if (initial?.value === undefined) return sqlMeaning(initial?.sql, engine);
  const { value } = initial;
  if (type.family === 'boolean') return `=${value.replace(/^true$/, '1').replace(/^false$/, '0')}`;
  const isNumber = ['int', 'bigint', 'float', 'decimal'].includes(type.family);
  return `=${isNumber ? withoutTrailingZeros(value) : value}`;
}

const inQuotes = (text: string | undefined): string | undefined => text && JSON.stringify(text);
const words = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' ');
const list = (names: readonly string[]): string => `(${names.join(', ')})`;

export function columnFacts(column: ColumnModel, model: SchemaModel): ComparedFacts {
  const engine = generatorEngineOf(model);
  const { type, generated } = column;
  const stored = generated && (generated.stored ? 'stored' : 'virtual');
  const labels = type.enum && type.values && list(type.values.map((label) => `'${label}'`));
  return {
    type: [words(type.declared || 'untyped', labels), typeMeaning(type, engine)],
    // A type with a shape has its SRID in its name.
    SRID: [type.shape ? undefined : type.srid?.toString()],
    nullability: [column.nullable ? 'nullable' : 'not null'],
    default: [column.default?.sql, defaultMeaning(column.default, type, engine)],
    numbering: [column.identity && words(column.identity, column.neverReused && 'without reuse')],
    expression: [generated && words(generated.sql, stored), words(sqlMeaning(generated?.sql, engine), stored)],
    'on update': [column.onUpdate, sqlMeaning(column.onUpdate, engine)?.replace(' ()', '')],
    charset: [column.charset],
    collation: [column.collation, column.collation?.toLowerCase()],
    comment: [inQuotes(column.comment)],
  };
}

export function tableFacts(table: TableModel, { defaultSchema }: SchemaModel): ComparedFacts {
  return {
    kind: [table.kind],
    comment: [inQuotes(table.comment)],
    collation: [table.collation],
    'storage engine': [table.storage],
    'indexed columns': [table.fullText && list(table.fullText.columns)],
    tokenizer: [table.fullText?.tokenizer],
    content: [words(table.fullText?.content, table.fullText?.contentKey) || undefined],
    partitioning: [table.partitionBy],
    parents: [table.inherits?.map((parent) => qualify(parent, defaultSchema)).join(', ')],
    options: [
      words(
        table.strict && 'strict',
        table.withoutRowid && 'without rowid',
        table.triggers && 'triggers',
        table.afterTriggers && 'AFTER triggers',
      ) || undefined,
    ],
  };
}

function keyText({ columns, period, deferrable, nullsNotDistinct }: KeyModel): string {
  return words(
    list(columns),
    period && 'by period',
    nullsNotDistinct && 'nulls not distinct',
    deferrable && `deferrable ${deferrable}`,
  );
}

function indexText(index: IndexModel, sql: (text: string | undefined) => string | undefined): string {
  const parts = index.parts.map((part) =>
    words(
      (part.column ?? sql(part.expression)) + (part.prefix ? `(${part.prefix})` : ''),
      part.collation && `collate ${part.collation}`,
      part.operatorClass,
      part.descending && 'desc',
      part.nulls && `nulls ${part.nulls}`,
    ),
  );
  return words(
    index.method && `using ${index.method}`,
    list(parts),
    index.parser && `with parser ${index.parser}`,
    index.include && `include ${list(index.include)}`,
    index.nullsNotDistinct && 'nulls not distinct',
    index.where && `where ${sql(index.where)}`,
  );
}

export const keyFact = (key: KeyModel): Fact => [keyText(key)];

export function indexFact(index: IndexModel, model: SchemaModel): Fact {
  return [indexText(index, (sql) => sql), indexText(index, (sql) => sqlMeaning(sql, generatorEngineOf(model)))];
}

export function foreignKeyFact(key: ForeignKeyModel, model: SchemaModel): Fact {
  const target = `references ${qualify(key.parent, model.defaultSchema)} ${list(key.parentColumns)}`;
  const actions = words(key.onDelete && `on delete ${key.onDelete}`, key.onUpdate && `on update ${key.onUpdate}`);
  return [words(keyText(key), target, actions)];
}

export function checkFact({ sql, unchecked }: CheckModel, model: SchemaModel): Fact {
  return [
    words(sql, unchecked && '(not validated)'),
    words(sqlMeaning(sql, generatorEngineOf(model)), unchecked && 'unchecked'),
  ];
}

export function domainFacts(domain: DomainModel, model: SchemaModel): ComparedFacts {
  const checks = domain.checks.map((check) => checkFact(check, model));
  const joined = (side: 0 | 1): string | undefined => checks.map((fact) => fact[side]).join(', ') || undefined;
  return { ...columnFacts(domain, model), checks: [joined(0), joined(1)] };
}

export function routineFacts(routine: RoutineModel, model: SchemaModel): ComparedFacts {
  const engine = generatorEngineOf(model);
  const { parameters, returns, columns, set } = routine;
  const describe = (spell: (type: ColumnModel['type']) => string): [string, string] => [
    list(
      parameters.map(({ mode, name, type, hasDefault }) =>
        words(mode !== 'in' && mode, name, spell(type), hasDefault && 'with a default'),
      ),
    ),
    words(
      set && 'a set of',
      returns && spell(returns),
      columns && list(columns.map(({ name, type }) => `${name} ${spell(type)}`)),
    ),
  ];
  const shown = describe((type) => type.declared);
  const meant = describe((type) => typeMeaning(type, engine));
  return { parameters: [shown[0], meant[0]], result: [shown[1], meant[1]], comment: [inQuotes(routine.comment)] };
}

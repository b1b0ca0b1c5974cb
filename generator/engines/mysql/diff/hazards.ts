// Which changes lose rows, and which InnoDB makes only by rebuilding a table, or while it keeps writers out.
import { capacityOf } from '../../../../runtime/schema/capacity.js';
import { changedFacts, type SchemaDiff } from '../../../diff/compare.js';
import { copyColumnAdvice, type Hazard } from '../../../diff/hazards.js';
import { factOf } from '../../../diff/objects.js';
import { tableIn } from '../../../diff/statements.js';
import { rowlessEngine } from './alter-table.js';
import type { MysqlObject } from './objects.js';
import { ofKind, type PartPair, type TableChange, tableChanges } from './table-change.js';
import { mysqlTokens } from './text.js';

const quietly = 'On a large table, run it at a quiet time or with an online schema change tool.';

const rewrite = (cause: string, table: string, safer = quietly): Hazard => ({
  name: 'table-rewrite',
  what: `${cause} rewrites table ${table}.`,
  safer,
});

const lock = (cause: string, table: string, safer = quietly): Hazard => ({
  name: 'long-lock',
  what: `${cause} blocks writes to ${table} until every row is read.`,
  safer,
});

/** Labels added at the end, or a longer VARCHAR whose length still takes as many bytes to store. */
function keepsRows([old, now]: PartPair): boolean {
  const [from = '', to = ''] = [factOf(old, 'type'), factOf(now, 'type')];
  if (/^(enum|set)\(/.test(from)) return to.startsWith(`${from.slice(0, -1)},`);
  const withoutWidth = (type: string): string => type.replace(/int\(\d+\)/, 'int');
  if (withoutWidth(from) === withoutWidth(to)) return true;
  if (!/^var(char|binary)\(/.test(from) || from.slice(0, 4) !== to.slice(0, 4)) return false;
  const collation = factOf(now, 'collation') ?? 'binary';
  const width = /^(latin|ascii|binary)/.test(collation) ? 1 : /^utf8(mb3)?_/.test(collation) ? 3 : 4;
  const [short = 0, long = 0] = [from, to].map((type) => (capacityOf(type).size ?? 0) * width);
  return long >= short && short > 255 === long > 255;
}

function* columnHazards({ after: { name: table }, modified, added, dropped, moved }: TableChange): Generator<Hazard> {
  const isStored = (column: MysqlObject): boolean => factOf(column, 'expression')?.endsWith('STORED') === true;
  for (const [old, now] of modified.values()) {
    const changed = changedFacts(old.facts, now.facts);
    const other = changed.find((fact) => ['collation', 'nullability', 'counter'].includes(fact));
    if (changed.includes('type') && !keepsRows([old, now]))
      yield rewrite(`Changing the type of ${now.name}`, table, copyColumnAdvice);
    else if (other) yield rewrite(`Changing the ${other} of ${now.name}`, table);
    else if (changed.includes('expression') && (isStored(old) || isStored(now)))
      yield rewrite(`Changing what computes ${now.name}`, table);
  }
  for (const column of ofKind(added, 'column')) {
    if (isStored(column)) yield rewrite(`Adding the stored column ${column.name}`, table, 'Make it VIRTUAL.');
    else if (factOf(column, 'counter') || /^DEFAULT (\(|uuid\(|rand\()/.test(factOf(column, 'default') ?? ''))
      yield rewrite(`Filling the new column ${column.name}`, table, 'Add it as nullable, and fill it in batches.');
  }
  if (moved.size > 0) yield rewrite('Changing the order of columns', table, 'Keep their order.');
  if (ofKind([...added, ...dropped], 'index').some(({ ownName }) => ownName === 'PRIMARY'))
    yield rewrite('Changing the primary key', table);
}

function* tableHazards(change: TableChange, checksKeys: boolean): Generator<Hazard> {
  const { before, after, added } = change;
  yield* columnHazards(change);
  for (const option of changedFacts(before.facts, after.facts))
    if (/^(ENGINE|ROW_FORMAT|KEY_BLOCK_SIZE|ENCRYPTION|TABLESPACE|partitioning|versioning)$/.test(option))
      yield rewrite(`Changing the ${option}`, after.name);
  for (const { kind, ownName, sql } of added) {
    const cause = `Adding ${kind} ${ownName}`;
    if (kind === 'foreign key' && checksKeys)
      yield lock(cause, after.name, 'Check the rows yourself, and add it after SET foreign_key_checks = 0.');
    if (kind === 'check' && !/NOT ENFORCED$/.test(sql)) yield lock(cause, after.name);
    if (kind === 'index' && /^(FULLTEXT|SPATIAL)/.test(sql)) yield lock(cause, after.name);
  }
}

const loss = (what: string): Hazard => ({ name: 'data-loss', what, safer: 'Copy the rows first.' });

/** MySQL's own ways to lose rows: a pattern for a statement's words, with its table after the match, and what happens. */
const rowLosses: readonly (readonly [RegExp, string])[] = [
  [/^ALTER (ONLINE )?TABLE(?= .*\b(DROP|TRUNCATE) PARTITION\b)/, 'loses the rows of a partition'],
  [/^ALTER (ONLINE )?IGNORE TABLE/, 'loses the rows that do not fit, because of IGNORE'],
  [/^CREATE OR REPLACE TABLE/, 'loses all its rows'],
  [
    /^DELETE(?! FROM)( LOW_PRIORITY| QUICK| IGNORE)*( \S*)? FROM(?!.*\b(WHERE|LIMIT|JOIN|USING)\b)/,
    'loses all its rows',
  ],
];

function* lossesOfRows(changes: ReadonlyMap<string, TableChange>, statements: readonly string[]): Generator<Hazard> {
  for (const sql of statements.filter((one) => /\b(partition|ignore|replace|delete)\b/i.test(one))) {
    const tokens = mysqlTokens(sql);
    const keys = tokens.map(({ key }) => key).join(' ');
    for (const [pattern, outcome] of rowLosses) {
      const start = pattern.exec(keys)?.[0];
      if (!start) continue;
      const { name = '' } = tableIn(tokens.slice(start.split(' ').length));
      if (changes.has(name)) yield loss(`Table ${name} ${outcome}.`);
    }
  }
  for (const [name, { before, after }] of changes) {
    if (factOf(before, 'versioning') && !factOf(after, 'versioning')) yield loss(`Table ${name} loses its history.`);
    const engine = factOf(after, 'ENGINE') ?? '';
    if (engine === factOf(before, 'ENGINE')) continue;
    if (rowlessEngine.test(engine)) yield loss(`Table ${name} loses all its rows.`);
    if (engine === 'ENGINE=MEMORY') yield loss(`Table ${name} will lose its rows when the server stops.`);
  }
}

export function mysqlHazards(diff: SchemaDiff<MysqlObject>, statements: readonly string[]): Hazard[] {
  const changes = tableChanges(diff);
  const hazards = [...lossesOfRows(changes, statements)];
  /** The tables with a statement that does not make the server promise to be quick. */
  const unpromised = new Set<string>();
  const promised = new Set<string>();
  for (const sql of statements.filter((one) => /^\W*\d*\s*(alter|optimize|create\s+(fulltext|spatial))\b/i.test(one))) {
    const tokens = mysqlTokens(sql);
    const keys = tokens.map(({ key }) => key).join(' ');
    const { name = '' } = tableIn(
      tokens.slice(keys.startsWith('CREATE') ? tokens.findIndex(({ key }) => key === 'ON') + 1 : 1),
    );
    (/\bALGORITHM (= )?INSTANT\b/.test(keys) ? promised : unpromised).add(name);
    const forced = /^OPTIMIZE\b|\bFORCE\b|\bALGORITHM (= )?COPY\b/.exec(keys)?.[0];
    const change = changes.get(name);
    if (forced && change) hazards.push(rewrite(forced, name));
    const keepsEngine = change && factOf(change.before, 'ENGINE') === factOf(change.after, 'ENGINE');
    if (keepsEngine && /\bENGINE (= \S*|INNODB|MYISAM)( |$)/.test(keys))
      hazards.push(rewrite('Naming its ENGINE', name, 'Leave that clause out.'));
  }
  const checksKeys = !statements.some((sql) => /\bforeign_key_checks\s*=\s*(0|off)\b/i.test(sql));
  for (const [name, change] of changes) {
    if (!promised.has(name) || unpromised.has(name)) hazards.push(...tableHazards(change, checksKeys));
  }
  return hazards;
}

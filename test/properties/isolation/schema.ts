// Three tenants whose rows have the same small numbers, and point at each other. The relations are declared in the
// config and the database has no foreign keys, so that a copy of one tenant's rows can hold keys that lead nowhere.

import fc from 'fast-check';
import type { Config } from 'tablewright';
import type { Untyped } from '../../query/shop.js';

export const TENANT = 2;
export const NEIGHBOUR = 1;
/** The rows of each table, which are also their ids. */
export const SIZE = 18;

export interface Table {
  readonly key: readonly string[];
  /** The column that holds the tenant, or the foreign key that leads to it. */
  readonly scope?: string;
  readonly mark?: 'deleted_at' | 'gone';
  /** By column, the table whose `id` it holds. The rules must check these. */
  readonly parents?: Readonly<Record<string, string>>;
  readonly required?: readonly string[];
  /** By name, the table that each leads to. */
  readonly relations: Readonly<Record<string, string>>;
}

const id = ['id'];

/** Each also has `id`, `n`, which programs read, and `m`, which they only write. */
export const tables: Readonly<Record<string, Table>> = {
  orders: {
    key: id,
    scope: 'tenant_id',
    mark: 'deleted_at',
    parents: { user_id: 'users' },
    relations: { items: 'items', tags: 'tags', user: 'users', doc: 'docs', links: 'order_tags', flags: 'flags' },
  },
  users: {
    key: id,
    scope: 'tenant_id',
    mark: 'deleted_at',
    parents: { boss_id: 'users' },
    relations: { orders: 'orders', tags: 'tags', boss: 'users', staff: 'users', tenant: 'tenants' },
  },
  items: {
    key: id,
    scope: 'order_id',
    mark: 'gone',
    parents: { order_id: 'orders' },
    required: ['order_id'],
    relations: { order: 'orders', notes: 'notes' },
  },
  notes: {
    key: id,
    scope: 'item_id',
    parents: { item_id: 'items' },
    required: ['item_id'],
    relations: { item: 'items' },
  },
  tags: { key: id, scope: 'tenant_id', relations: { orders: 'orders', users: 'users', logs: 'logs' } },
  order_tags: {
    key: ['order_id', 'tag_id'],
    scope: 'tenant_id',
    mark: 'deleted_at',
    parents: { order_id: 'orders', tag_id: 'tags' },
    required: ['order_id', 'tag_id'],
    relations: { order: 'orders', tag: 'tags' },
  },
  // It holds pairs twice, and numbers its own rows.
  user_tags: {
    key: id,
    scope: 'tenant_id',
    mark: 'gone',
    parents: { user_id: 'users', tag_id: 'tags' },
    required: ['user_id', 'tag_id'],
    relations: { user: 'users', tag: 'tags' },
  },
  docs: { key: ['tenant_id', 'id'], scope: 'tenant_id', relations: { orders: 'orders' } },
  // No column of it is NOT NULL.
  logs: { key: [], scope: 'tenant_id', relations: { tag: 'tags' } },
  // All tenants share it.
  flags: { key: id, parents: { object_id: 'orders' }, relations: { order: 'orders' } },
  tenants: { key: id, scope: 'id', relations: { users: 'users' } },
};

/** By `table.relation`. */
export const junctions: Readonly<Record<string, string>> = {
  'orders.tags': 'order_tags',
  'tags.orders': 'order_tags',
  'users.tags': 'user_tags',
  'tags.users': 'user_tags',
};

const related = (to: string, as: string, inverse: string) => ({ to, as, inverse });

export const withoutRules: Config = {
  relations: {
    'orders.user_id': related('users.id', 'user', 'orders'),
    'orders.tenant_id,doc_id': related('docs.tenant_id,id', 'doc', 'orders'),
    'users.boss_id': related('users.id', 'boss', 'staff'),
    'users.tenant_id': related('tenants.id', 'tenant', 'users'),
    'items.order_id': related('orders.id', 'order', 'items'),
    'notes.item_id': related('items.id', 'item', 'notes'),
    'order_tags.order_id': related('orders.id', 'order', 'links'),
    'order_tags.tag_id': related('tags.id', 'tag', 'order_links'),
    'user_tags.user_id': related('users.id', 'user', 'links'),
    'user_tags.tag_id': related('tags.id', 'tag', 'user_links'),
    'logs.code': related('tags.code', 'tag', 'logs'),
    'flags.object_id': { ...related('orders.id', 'order', 'flags'), where: { kind: 1 } },
  },
  junctions: { order_tags: true, user_tags: true },
};

export const withSoftDeletes: Config = {
  ...withoutRules,
  columns: { '*.deleted_at': { softDelete: true }, '*.gone': { softDelete: true } },
};

export const withAllRules: Config = {
  ...withSoftDeletes,
  scopes: { tenant: ['*.tenant_id', 'tenants.id', 'items.order', 'notes.item'] },
};

/** In a copy, a default does what the scope does for a new row. */
export function design(name: string, d: Untyped, isCopy: boolean): void {
  const { key, scope, mark, parents = {}, required = [] } = tables[name];
  const loose = (column: Untyped) => (key.length === 0 ? column.nullable() : column);
  if (name === 'user_tags') d.increments('id');
  else if (name === 'order_tags') d.integer('id').defaultValue(0);
  else loose(d.integer('id'));
  for (const column of ['n', 'm']) d.integer(column).nullable();
  if (scope === 'tenant_id') {
    const column = loose(d.integer('tenant_id'));
    if (isCopy) column.defaultValue(TENANT);
  }
  for (const column of Object.keys(parents)) {
    if (required.includes(column)) d.integer(column);
    else d.integer(column).nullable();
  }
  if (mark === 'deleted_at') d.dateTime(mark).nullable();
  if (mark === 'gone') d.boolean(mark).defaultValue(false);
  if (name === 'orders') d.integer('doc_id').nullable();
  if (name === 'flags') d.integer('kind').nullable();
  if (name === 'logs') d.string('code', 9).nullable();
  if (name === 'tags') d.string('code', 9).nullable().unique();
  if (key.length > 0 && name !== 'user_tags') d.primary(key);
}

export type Row = Record<string, Untyped>;

const ids = Array.from({ length: SIZE }, (_, at) => at + 1);
const tenantOfId = (at: number): number => [TENANT, NEIGHBOUR, TENANT, 3][(SIZE - at) % 4];

function seeded(): Record<string, Row[]> {
  const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed: 1, numRuns: 3000 });
  const below = (limit: number): number => (numbers.pop() as number) % limit;
  /** Mostly a row of the same tenant, but often any. */
  const near = (at: number): number => {
    const choices = below(3) ? ids.filter((other) => tenantOfId(other) === tenantOfId(at)) : ids;
    return choices[below(choices.length)];
  };
  const rowOf = (name: string, at: number): Row => {
    const { scope, mark, parents = {}, required = [] } = tables[name];
    const row: Row = { id: at, n: below(7) ? below(4) : null, m: 0 };
    if (scope === 'tenant_id') row.tenant_id = name === 'logs' && at === 1 ? null : tenantOfId(at);
    for (const column of Object.keys(parents)) row[column] = required.includes(column) || below(6) ? near(at) : null;
    const dead = at < SIZE && below(4) === 0;
    if (mark) row[mark] = mark === 'gone' ? dead : dead ? new Date('2020-01-01T00:00:00Z') : null;
    if (name === 'docs') row.id = Math.ceil(at / 4) * 2 - (at % 4 === 2 ? 1 : 0);
    if (name === 'orders') row.doc_id = 1 + below(9);
    if (name === 'flags') row.kind = below(4) ? 1 : 2;
    if (name === 'tags' || name === 'logs') row.code = `c${name === 'tags' ? at : near(at)}`;
    // Three rows in a row have one pair, whoever they belong to.
    if (name === 'user_tags')
      Object.assign(row, { user_id: Math.ceil(at / 3) * 2, tag_id: SIZE - Math.floor(at / 4) * 2 });
    return row;
  };
  const entries = Object.entries(tables).map(([name, { key }]) => {
    const rows = ids.slice(0, name === 'tenants' ? 3 : SIZE).map((at) => rowOf(name, at));
    return [name, [...new Map(rows.map((row) => [key.map((part) => row[part]).join() || row.id, row])).values()]];
  });
  return Object.fromEntries(entries);
}

export const rows: Readonly<Record<string, readonly Row[]>> = seeded();

/** Whether a row is the tenant's, deleted or not. */
export function isOwn(name: string, row: Row): boolean {
  const { scope, parents } = tables[name];
  if (!scope) return true;
  const parent = parents?.[scope];
  return parent ? isOwn(parent, rows[parent].find((other) => other.id === row[scope]) as Row) : row[scope] === TENANT;
}

export const isLive = (row: Row): boolean => !row.deleted_at && !row.gone;

// One way to read a tenant's row by its key, in a process of its own.
import Sqlite from 'better-sqlite3';
import { fileOf, idFor, type Loose, names, type Setting } from '../contenders/contender.js';
import { tenantOf } from '../schema.js';
import { takeOrders } from './orders.js';

const { name, engine, url, generated }: Setting = JSON.parse(process.argv[2] as string);
const source = engine === 'sqlite' ? new Sqlite(fileOf(url)) : url;
const db: Loose = (await import(generated)).connect(source, engine === 'postgres' ? { idleTimeout: 3_600_000 } : {});

const ways: Record<string, (table: string, id: number, tenant: number) => unknown> = {
  scope: (table, id, tenant) => db.scope({ tenant })[table].find(id),
  find: (table, id, tenant) => db[table].where({ tenant_id: tenant }).find(id),
  first: (table, id, tenant) => db[table].where({ id, tenant_id: tenant }).first(),
};
const way = ways[name];

takeOrders({ find: (call) => way(names[call % names.length], idFor(call), tenantOf(idFor(call))) });

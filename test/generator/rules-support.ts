import type { Config } from '../../runtime/entries/config.js';
import type { NamedSchema, NamedTable } from '../../templates/input.js';
import { projectWith, put } from './support.js';

export const tenancy = `
  CREATE TABLE tenants (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE users (id INTEGER PRIMARY KEY, tenant_id INTEGER NOT NULL REFERENCES tenants, password_hash TEXT NOT NULL,
    email TEXT NOT NULL, deleted_at DATETIME);
  CREATE TABLE orders (id INTEGER PRIMARY KEY, tenant_id INTEGER NOT NULL REFERENCES tenants, code TEXT NOT NULL,
    user_id INTEGER NOT NULL REFERENCES users, updated_at DATETIME NOT NULL, deleted_at DATETIME);
  CREATE TABLE order_items (id INTEGER PRIMARY KEY, order_id INTEGER NOT NULL REFERENCES orders, quantity INT);`;

export const tenancyRules = {
  scopes: { tenant: ['*.tenant_id', 'tenants.id', 'order_items.order'] },
  columns: {
    '*.deleted_at': { softDelete: true },
    '*.updated_at': { onWrite: 'now' },
    'orders.code': { onInsert: './ids.ts#newCode' },
    'users.password_hash': { hidden: true },
  },
} satisfies Config;

export function configure(folder: string, config: Config, name = 'tablewright.config.ts'): void {
  put(folder, name, `export default ${JSON.stringify({ url: 'app.db', ...config })};`);
}

/** A project with a config, and the file that `tenancyRules` imports. */
export function ruledProject(sql = tenancy, config: Config = tenancyRules): string {
  const folder = projectWith(sql);
  put(folder, 'ids.ts', "export const newCode = (): string => 'A1';");
  configure(folder, config);
  return folder;
}

export function tableIn({ tables }: NamedSchema, key: string): NamedTable {
  const table = tables.find((candidate) => candidate.key === key);
  if (!table) throw new Error(`No table ${key} among ${tables.map((one) => one.key)}`);
  return table;
}

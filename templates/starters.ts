import { quote } from './text.js';

/** The `tablewright.config.ts` that `init` writes. */
export function configFile(out: string, url: string | undefined): string {
  return `import { defineConfig } from 'tablewright';

// Name tables and columns as the database does. Paths are relative to this folder.
export default defineConfig({
  // Defaults to DATABASE_URL, from the environment or .env. Keep passwords out of this file.
  ${url === undefined ? '// url: process.env.SHOP_DATABASE_URL' : `url: ${quote(url)}`},
  // driverOptions: {},
  // driver: 'postgres.js',
  out: ${quote(out)},
  // dir: 'migrations',
  // Connection options for migrations.
  // timeZone: 'Europe/Paris',
  // sessionSettings: { lock_timeout: '5s' },
  // For several databases, export a list of configs, each with a name.
  // name: 'shop',

  // What to read. The first schema's tables need no prefix; * matches any text.
  // schema: ['public', 'billing'],
  // include: ['users', 'order*'],
  // exclude: ['*_backup'],

  // The names and types in the generated code.
  typedJson: true,
  // camelCase: true,
  // bigint: 'number',
  // timestamps: 'string',
  // zeroDates: 'null',

  // Keeps every feature in a bundled application. See docs/deployment.md for what a smaller bundle leaves out.
  fullBundle: true,

  // Extra files to generate.
  // zod: true,
  // ddl: true,

  // rename: {
  //   tables: { tbl_user: 'users' },
  //   classes: { people: 'Person' },
  //   enums: { 'users.role': 'Role' },
  //   relations: { 'posts.user': 'author' },
  // },

  // Keys and relations that the database does not declare, such as for views.
  // keys: { user_directory: 'id' },
  // relations: { 'host.site_id': 'sites.id' },
  // junctions: { note_tags: true },

  // Tables that db.scope({ tenant }) filters: by a column, or by a relation to a scoped table.
  // scopes: { tenant: ['*.tenant_id', 'tenants.id', 'order_items.order'] },

  // columns: {
  //   'users.settings': { type: '{ theme: string }' },
  //   'orders.total': { codec: './src/codecs.ts#money' },
  //   'posts.slug': { optional: true },
  //   'users.legacy_flags': { omit: true },
  //   'users.password_hash': { hidden: true },
  //   '*.deleted_at': { softDelete: true },
  //   '*.updated_at': { onWrite: 'now' },
  // },
  // types: { int8: { type: 'number' } },
});
`;
}

/** The text of a new migration. */
export function migrationText(sql: boolean): string {
  if (sql) return '-- migrate:up\n\n\n-- migrate:down\n\n';
  return `import type { Connection } from 'tablewright';

export async function up(db: Connection): Promise<void> {
  // await db.schema.create('books', (d) => {
  //   d.increments('id');
  //   d.string('title', 200).unique();
  // });
}

export async function down(db: Connection): Promise<void> {
  // await db.schema.drop('books');
}
`;
}

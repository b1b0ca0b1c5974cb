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

// Who is asking, and the `db` that their request gets.
import { createHash } from 'node:crypto';
import { type JsonValue, toJson, unscoped } from 'tablewright';
import type { Db, Staff } from './db/index.js';

export class Unauthorized extends Error {}

/** The one query that looks across tenants, since the token is what tells the tenant. */
export async function signIn(db: Db, token: string): Promise<Staff> {
  const token_hash = createHash('sha256').update(token).digest('hex');
  const member = await db.scope({ tenant: unscoped }).staff.where({ token_hash }).first();
  if (!member) throw new Unauthorized('Send a valid token, as "Authorization: Bearer …".');
  return member;
}

/** Sees only the member's tenant, and records each write in the audit trail, in the write's own transaction. */
export function actingAs(db: Db, member: Staff): Db {
  return db.scope({ tenant: member.tenant_id }).use({
    beforeWrite: { products: ({ values }) => ({ ...values, editor_id: member.id }) },
    afterWrite: {
      '*': ({ table, action, rows, tx }) =>
        tx.audit_log.create({ staff_id: member.id, action, table_name: table, rows: toJson(rows) as JsonValue }),
    },
  });
}

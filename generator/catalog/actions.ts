import type { ReferentialAction } from '../model/schema.js';

const actions: readonly ReferentialAction[] = ['cascade', 'restrict', 'set null', 'set default'];

/** Reads `SET NULL` or `SET_NULL`; NO ACTION is undefined. */
export function actionOf(rule: string | null | undefined): ReferentialAction | undefined {
  return actions.find((action) => action === rule?.toLowerCase().replace('_', ' '));
}

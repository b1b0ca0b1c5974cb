import type { SchemaRules } from '../database/define.js';
import { rulesOf } from '../rules/index.js';

/** Makes the scopes, soft deletes and filled columns of a schema hold. */
export const rules: SchemaRules = rulesOf;

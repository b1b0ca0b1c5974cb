import type { SchemaRules } from '../database/define.js';
import { rulesOf } from '../rules/index.js';

/** Enforces the scopes, soft deletes and filled columns of a schema. */
export const rules: SchemaRules = rulesOf;

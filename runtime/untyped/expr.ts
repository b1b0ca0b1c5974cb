import { rootScope } from '../query/builders/select.js';
import { Expressions } from '../query/expressions/factory.js';
import type { OpenScope } from '../query/types/scope.js';
import type { OpenSchema } from './connect.js';

export type Open = OpenScope<OpenSchema>;

export const openScope = /* @__PURE__ */ rootScope(undefined);

/** An untyped `e`, for building expressions outside a callback. */
export const expr: Expressions<Open> = /* @__PURE__ */ new Expressions(openScope);

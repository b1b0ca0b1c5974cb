import { customerRoutes } from './customers.js';
import { orderRoutes } from './orders.js';
import { productRoutes } from './products.js';
import { sizeOf, type TenantRoutes } from './shared.js';

export const routes: TenantRoutes = {
  ...productRoutes,
  ...customerRoutes,
  ...orderRoutes,

  'GET /audit': (db, { query }) =>
    db.audit_log
      .include('staff')
      .orderBy('id', 'desc')
      .cursorPaginate({ size: sizeOf(query), after: query.get('after') }),
};

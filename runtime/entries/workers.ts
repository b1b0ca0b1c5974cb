// What the package's `#requests` is in workerd, in place of `platform/requests.ts`.
export { withSessionPerRequest as perRequest } from '../drivers/workers.js';

import { app } from './app.js';

const response = await app.request('/users/1');
if (!response.ok) throw new Error(await response.text());

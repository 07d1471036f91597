// The public API for servers, which users import as `imgpipe/server`.
export { createHandler, type Handler, type HandlerOptions } from './handler.js';

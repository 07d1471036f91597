// Usage: node ipx.mjs FOLDER. Serves a folder with ipx's own server and defaults, and prints its address as imgpipe does.
import { createIPX, ipxFSStorage, serveIPX } from 'ipx';

const ipx = createIPX({ storage: ipxFSStorage({ dir: process.argv[2] }) });
const server = serveIPX(ipx, { hostname: '127.0.0.1', port: 0, silent: true });
await server.ready();
console.log(JSON.stringify({ type: 'listening', url: server.url }));

// Test files share their modules, so a hook at the top of a support module would apply only to its first importer.
const cleanups = [];

/** Runs `cleanup` once, after the last test of the current file. */
export function onFileFinished(cleanup) {
  cleanups.push(cleanup);
}

export async function finishFile() {
  await Promise.all(cleanups.splice(0).map((cleanup) => cleanup()));
}

// Workers, the CLI and the browser's scripts run from lib/, so every test run starts by bringing lib/ up to date.
import { compile } from '../../scripts/compiler.mjs';

export default function setup(project) {
  compile();
  project.onTestsRerun(() => {
    compile();
  });
}

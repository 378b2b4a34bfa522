// The JupyterLab extension: Launcher cards and palette commands for the course and the panels.
// It is a hand-written module-federation container, so installing it needs no node.
(() => {
  const CATEGORY = "Design of Experiments";
  let scope = {};

  /** A package that the host application shares, or null where it has none. */
  async function shared(name) {
    const entry = Object.values(scope[name] ?? {})[0];
    return entry ? (await entry.get())() : null;
  }

  async function plugins() {
    const [launcher, apputils, ui, services] = await Promise.all(
      ["launcher", "apputils", "ui-components", "services"].map((n) => shared(`@jupyterlab/${n}`)),
    );
    if (!launcher || !apputils || !ui || !services) return []; // Voilà has no launcher.

    async function request(app, path, method) {
      const settings = app.serviceManager.serverSettings;
      const url = `${settings.baseUrl.replace(/\/$/, "")}/doe-widgets/${path}`;
      const response = await services.ServerConnection.makeRequest(url, { method }, settings);
      if (!response.ok) throw await services.ServerConnection.ResponseError.create(response);
      return response.json();
    }

    async function open(app, card) {
      const { path } = await request(app, `cards/${card.id}`, "POST");
      const notebook = await app.commands.execute("docmanager:open", { path, factory: "Notebook" });
      await notebook.context.ready;
      await notebook.sessionContext.ready;
      app.shell.activateById(notebook.id);
      if (card.run) {
        const { NotebookActions } = await shared("@jupyterlab/notebook");
        NotebookActions.runAll(notebook.content, notebook.sessionContext).then(() => {
          notebook.content.activeCellIndex = 0;
          notebook.content.scrollToItem(0, "start");
        });
      }
      return notebook;
    }

    async function activate(app, cardShelf, palette) {
      (await request(app, "cards", "GET")).forEach((card, rank) => {
        const command = `doe-widgets:${card.id}`;
        const icon = new ui.LabIcon({ name: command, svgstr: card.icon });
        app.commands.addCommand(command, {
          label: card.title,
          caption: card.caption,
          describedBy: { args: { type: "object", properties: {} } },
          icon: (args) => (args.isPalette ? undefined : icon),
          execute: () =>
            open(app, card).catch((error) =>
              apputils.showErrorMessage(`Could not open ${card.title}`, error),
            ),
        });
        cardShelf?.add({ command, category: CATEGORY, categoryRank: -1, rank });
        palette?.addItem({ command, category: CATEGORY, rank, args: { isPalette: true } });
      });
    }

    const optional = [launcher.ILauncher, apputils.ICommandPalette];
    return [{ id: "doe-widgets:cards", autoStart: true, optional, activate }];
  }

  (window._JUPYTERLAB ??= {})["doe-widgets"] = {
    init(sharedScope) {
      scope = sharedScope;
    },
    async get() {
      const found = await plugins();
      return () => ({ __esModule: true, default: found });
    },
  };
})();

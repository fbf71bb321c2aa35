"""Looking at a map in the browser. `scope` is a page or a frame locator."""


def ready(scope):
    return scope.locator(".tg-map[data-ready]").first


def ask(scope, expression, argument=None):
    """Evaluate JavaScript in which `view` is the map's view."""
    code = f"async (_, argument) => {{ const view = await tloho.views[0]; return {expression}; }}"
    return ready(scope).evaluate(code, argument)


def painted(scope):
    """How many of the canvas's pixels are blue, orange and grey."""
    return ready(scope).evaluate(
        """(map) => {
          const canvas = map.querySelector("canvas"), count = { blue: 0, orange: 0, grey: 0 };
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          for (let i = 0; i < data.length; i += 4) {
            const warmth = data[i] - data[i + 2];
            if (data[i + 3] > 100) count[warmth > 60 ? "orange" : warmth < -60 ? "blue" : "grey"]++;
          }
          return count;
        }"""
    )


def position(scope, junction):
    place = "[view.network.lat[argument], view.network.lon[argument]]"
    return ask(scope, f"({{ ...view.map.latLngToContainerPoint({place}) }})", junction)


def settled(scope):
    """Wait until the map has stood still for a moment, and return its zoom."""
    return ask(
        scope,
        """new Promise((done) => {
          let timer;
          const wait = () => {
            clearTimeout(timer);
            timer = setTimeout(() => done(view.map.getZoom()), 500);
          };
          view.map.on("move zoomanim moveend", wait);
          wait();
        })""",
    )

"""Blurs an image with evolved approximate multipliers, and shows the area that each saves beside the PSNR."""

from pathlib import Path

import numpy as np

import gpforge

# The image: rings on a slope of grey, with a bright square and some noise.
y, x = np.mgrid[:128, :128]
shapes = 40 + x + 40 * np.cos(np.hypot(x - 50, y - 70) / 3) + 70 * ((abs(x - 95) < 16) & (abs(y - 30) < 16))
image = (shapes + np.random.default_rng(0).normal(0, 8, x.shape)).clip(0, 255).astype(np.uint8)
windows = np.lib.stride_tricks.sliding_window_view(image, (3, 3))
kernel = np.array([[97, 160, 97], [160, 255, 160], [97, 160, 97]])  # A Gaussian, in 8 bits.


def blurred(products):
    return np.round(products.sum(axis=(2, 3)) / kernel.sum())


run = gpforge.evolve(
    "multiplier",
    bits=8,
    max_error=3000,
    liberty=[Path(__file__).parent / "data" / "pebble.lib"],
    generations=250,
    islands=1,
    seed=1,
)
exact, whole_area = blurred(windows * kernel), run.front[-1].metrics["area"]
print("worst error   area  saved  PSNR in dB")
for pick, solution in enumerate(run.front, 1):
    table = np.load(run.export("table", "multiplier.npy", pick=pick))
    noise = np.mean((blurred(table[windows, kernel]) - exact) ** 2)
    psnr, area = 10 * np.log10(255**2 / noise) if noise else np.inf, solution.metrics["area"]
    print(f"{solution.error:11}  {area:5.0f}  {1 - area / whole_area:5.0%}  {psnr:10.1f}")
print(run.verify(run.export("table", "multiplier.npy")))

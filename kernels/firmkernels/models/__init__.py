"""One package a model; each exports `MODEL`, and is found by its folder name."""

// Writes objects.root with ROOT itself: root -l -b -q make_objects.C
// Every object holds the same scan, of 2000 triggers at each of five voltages.
#include <ROOT/RNTupleModel.hxx>
#include <ROOT/RNTupleWriter.hxx>

void make_objects() {
   const int n = 5;
   float kv[n] = {6.4, 6.6, 6.8, 7.0, 7.2}, percent[n], error[n];
   int hits[n] = {0, 200, 1000, 1800, 1940};
   TFile file("objects.root", "recreate");

   TH1F passed("passed", ";HV [V]", 5, 6300, 7300), total("total", ";HV [V]", 5, 6300, 7300);
   TH1F filled("filled", ";HV (kV);#varepsilon (%)", 20, 5.95, 7.95);
   TH1D labelled("labelled", "", n, 0, n);
   TProfile profile("profile", ";V_{eff} [V];Efficiency", 10, 5900, 7900);
   TEfficiency weighted("weighted", ";HV [V];Efficiency [%]", 10, 5900, 7900);
   weighted.SetUseWeightedEvents();

   struct { float hv, eff; } point;
   std::string gas = "standard";
   int count, triggers = 2000;
   TTree tree("tree", ""), leaves("leaves", ""), vectors("vectors", "");
   tree.Branch("HV", &point.hv);
   tree.Branch("hits", &count);
   tree.Branch("triggers", &triggers);
   tree.Branch("gas", &gas);
   std::vector<float> strips(32), all_hv, all_eff;
   tree.Branch("strips", &strips);
   leaves.Branch("point", &point, "hv/F:eff/F");
   vectors.Branch("hv", &all_hv);
   vectors.Branch("eff", &all_eff);

   auto model = ROOT::RNTupleModel::Create();
   auto hv = model->MakeField<float>("hv");
   auto eff = model->MakeField<double>("efficiency");
   auto name = model->MakeField<std::string>("gas");
   model->MakeField<std::vector<float>>("strips");
   auto ntuple = ROOT::RNTupleWriter::Append(std::move(model), "rntuple", file);

   for (int i = 0; i < n; i++) {
      double share = hits[i] / 2000., volts = 6400 + 200 * i;
      percent[i] = 100 * share;
      error[i] = 100 * sqrt(share * (1 - share) / 2000);
      for (int event = 0; event < 2000; event++) {
         bool is_hit = event < hits[i];
         total.Fill(volts);
         if (is_hit) passed.Fill(volts);
         profile.Fill(volts, is_hit);
         weighted.FillWeighted(is_hit, 0.25, volts);
      }
      filled.Fill(kv[i], percent[i]);
      labelled.GetXaxis()->SetBinLabel(i + 1, Form("%.1f kV", kv[i]));
      labelled.SetBinContent(i + 1, share);
      point = {kv[i], float(share)};
      count = hits[i];
      tree.Fill();
      leaves.Fill();
      all_hv.push_back(kv[i]);
      all_eff.push_back(share);
      *hv = kv[i], *eff = share, *name = gas;
      ntuple->Fill();
   }
   vectors.Fill();
   ntuple.reset();

   TH1F ratio(passed);
   ratio.SetName("ratio");
   ratio.Sumw2();
   ratio.Divide(&passed, &total, 1, 1, "B");
   TGraph(n, kv, percent).Write("plain");
   TGraphErrors(n, kv, percent).Write("no_errors");
   TGraphAsymmErrors(&passed, &total).Write("divided");
   TGraph current(n, kv, percent);
   current.Write("current");
   auto graph = new TGraphErrors(n, kv, percent, nullptr, error);
   graph->SetName("top");
   graph->GetXaxis()->SetTitle("HV_{eff} [kV]");
   graph->GetYaxis()->SetTitle("#epsilon_{#mu} [%]");
   graph->Fit("pol1", "q");
   graph->Write("fitted");
   TMultiGraph several("several", ";HV [kV];Efficiency [%]");
   several.Add(graph);
   several.Add(new TGraph(n - 1, kv, percent));
   several.Add(new TGraph(n - 2, kv, percent));
   several.Write();
   TH2F("map", "", 2, 0, 1, 2, 0, 1).Write();
   weighted.SetDirectory(&file);
   file.Write();
}
